"""The unit of measure that a header or a variable states."""

import re

from flexplugin.errors import InputError

_MEGAWATTS = {"w": 1e-6, "kw": 1e-3, "mw": 1, "gw": 1e3}
_UNIT = r"[kmg]wh?|p\.?u\.?|%"
_STATED = re.compile(
    rf"(.*?)(?:[\s_]*[(\[]\s*(?:in )?(w|{_UNIT})\s*[)\]](.*)|(?:^|[\s_,/]+(?:in )?)([kmg]wh?))",
    re.IGNORECASE | re.DOTALL,
)


def split_unit(header: str) -> tuple[str, str | None]:
    """A header like `Coast (MW)` or `coast_mw`, as its name and its unit."""
    found = _STATED.fullmatch(header)
    return (found[1] + (found[3] or ""), found[2] or found[4]) if found else (header, None)


def is_unit(text: str) -> bool:
    return bool(re.fullmatch(_UNIT, _symbol(text)))


def in_megawatts(unit: object, name: str, hourly: bool = False) -> float:
    """What one of this unit is in MW. An hour's MWh are its mean MW."""
    word = _symbol(unit).removesuffix("h" if hourly else "")
    if word not in _MEGAWATTS:
        raise InputError(f"{name} is in '{unit}'. Give it in MW, as the mean over each interval.")
    return _MEGAWATTS[word]


def _symbol(unit: object) -> str:
    word = re.sub(r"_?(el|e|ac)$", "", str(unit).strip().lower())
    return re.sub(r"(?:([kmg])(?:ilo|ega|iga))watts?[ -]?(?:(h)ours?)?", r"\1w\2", word)

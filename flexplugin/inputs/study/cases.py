"""A case is a preset, with other market keys and further products."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.names import suggestion
from flexplugin.inputs.study.keys import merge


class Preset(NamedTuple):
    title: str
    foresight: bool = False  # every stage sees the actuals
    stochastic: bool = False  # slow units are committed over all levels, ahead of the market
    products: tuple[str, ...] = ()  # built-in ones, beside those that a key turns on


PRESETS = {
    "perfect": Preset("Perfect forecast", foresight=True),
    "bau": Preset("Business as usual"),
    "reserve": Preset("Imbalance reserve", products=("imbalance_reserve",)),
    "fa": Preset("Flexibility auction", products=("options",)),
    "stochastic": Preset("Stochastic commitment", stochastic=True),
}
DEFAULT_CASES = tuple(name for name, preset in PRESETS.items() if not preset.stochastic)
BASELINE = "bau"  # the default base of a case, and what savings are measured against

# All other keys are the data, the days or the draws, which the cases of a run must share.
MARKET_KEYS = (
    *("day_ahead", "real_time", "penalties", "security", "solver", "flexibility", "ancillary"),
    *("rules", "operation", "scarcity", "virtual_bids", "traders", "contracts", "rights"),
    "imbalance_reserve",
    "offers",
    "owners",
    "buyers",
    "financial_options",
    "real_time_rights",
    "settlement",
    "procurement",
    "virtual_traders",
    "virtual_risk_premium",
)
_NAME = re.compile(r"[^\W\d_]([\w.+-]{0,62}[\w+-])?")
_OTHER_FILES = ("inputs", "run.json", "summary.csv", "report.html")  # of a results folder


class Case:
    """A market design of your own, to run beside other cases on the same days and draws.

    Parameters
    ----------
    name
        Its label, and the name of its results folder. It begins with a letter, and has up to 64
        letters, digits and the signs `_ - + .` in all.
    base
        The case that it changes: a preset, one of the study's variants or another Case. By default
        `bau`.
    products
        Instances of your own `fp.Product` classes, to add to those of the base.
    **overrides
        Market keys of a study, such as `rules`, `operation`, `flexibility` or `ancillary`. A case
        cannot change the data, the days, the seed or the draws. It is scored at its own
        `penalties`, so costs under different penalties do not compare.

    Attributes
    ----------
    name : str
        Its label.
    base : str or Case
        The case that it changes.
    products : tuple
        The products that it adds.
    overrides : dict
        The keys that it changes.

    Examples
    --------
    >>> fp.Case("fa_slow", base="fa", flexibility={"fast_start": False})
    """

    name: str
    base: "str | Case"
    products: tuple[Any, ...]
    overrides: dict[str, Any]

    def __init__(
        self,
        name: str,
        base: "str | Case | None" = None,
        products: Sequence[Any] = (),
        **overrides: Any,
    ) -> None:
        is_preset = isinstance(name, str) and name in PRESETS
        unchanged = is_preset and base in (None, name) and not (products or overrides)
        self.name, self.base = name, name if unchanged else base or BASELINE
        self.products, self.overrides = several(products), overrides
        if not unchanged:
            require_variant(name, overrides)

    def __repr__(self) -> str:
        keys = {"base": self.base, **({"products": list(self.products)} if self.products else {})}
        written = "".join(f", {key}={value!r}" for key, value in (keys | self.overrides).items())
        return f"Case({self.name!r}{written})"


def require_variant(name: object, keys: Iterable[str]) -> None:
    """Refuse a name that cannot be a folder of its own, and keys that the cases must share."""
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise InputError(
            f"{name!r} cannot name a case. Begin with a letter, and use up to 64 letters, digits "
            "and _ - + . only."
        )
    if name.lower() in (*PRESETS, *_OTHER_FILES):
        raise InputError(f"The name '{name}' is taken. Give the case another, like '{name}_2'.")
    for key in keys:
        if key not in ("base", "products", *MARKET_KEYS):
            hint = suggestion(key, ("base", *MARKET_KEYS)) or (
                " All cases share the data, the days, the seed and the draws. "
                f"A case may set {listed(MARKET_KEYS, len(MARKET_KEYS))}."
            )
            raise InputError(f"Case '{name}' cannot set '{key}'.{hint}")


def as_variants(keys: dict[str, Any]) -> dict[str, Any]:
    """A study's keys, with each Case among its `cases` turned into a name and a variant."""
    given, variants = keys.get("cases"), keys.get("variants", {})
    cases = [given] if isinstance(given, Case) else given
    if not isinstance(cases, list | tuple) or not isinstance(variants, Mapping):
        return keys
    found: dict[str, Case] = {}
    for case in cases:
        while isinstance(case, Case) and case.name not in PRESETS:
            if (first := found.setdefault(case.name, case)) is not case and _differ(first, case):
                raise InputError(f"Two different cases are named '{case.name}'.")
            case = case.base
    tables = {
        name: {"base": _name(case.base), "products": case.products, **case.overrides}
        for name, case in found.items()
    }
    named = keys | {"cases": [_name(case) for case in cases]}
    return named | {"variants": {**variants, **tables}} if tables else named


def unfolded(variants: Mapping[str, Mapping[str, Any]], name: str) -> dict[str, Any]:
    """A case's table with those of its bases laid under it, so that its `base` is a preset."""
    table: dict[str, Any] = {"base": name, "products": []}
    seen: list[str] = []
    while (name := str(table["base"])) not in PRESETS:
        if name not in variants:
            raise InputError(unknown_case(name, variants))
        if name in seen:
            raise InputError(f"The cases {listed(seen)} are each other's base.")
        seen.append(name)
        under = variants[name]
        products = [*several(under.get("products", ())), *table["products"]]
        table = merge(under, table) | {"base": under.get("base", BASELINE), "products": products}
    return table


def unknown_case(name: object, variants: Iterable[str]) -> str:
    known = [*PRESETS, *variants]
    hint = suggestion(name, known) or f" Choose from {listed(known, 20)}."
    return f"'{name}' is not a case.{hint}"


def several(products: Any) -> tuple[Any, ...]:
    return tuple(products) if isinstance(products, list | tuple) else (products,)


def _name(case: Any) -> Any:
    return case.name if isinstance(case, Case) else case


def _differ(one: Case, other: Case) -> bool:
    return one.products != other.products or repr(one) != repr(other)

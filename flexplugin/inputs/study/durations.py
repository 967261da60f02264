"""Lengths of time as a study spells them: "36h", "5min", "1h30min"."""

import re
from datetime import timedelta
from typing import Annotated

from pydantic import BeforeValidator, PlainSerializer

HOUR = timedelta(hours=1)

_UNITS = {
    **dict.fromkeys(("d", "day", "days"), 86400),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1),
}
_LONGEST = timedelta(days=10**6)  # of any key; most have a far lower limit of their own
_LONGEST_SHIFT = timedelta(days=50 * 366)
_TERM = r"(\d+(?:\.\d+)?)\s*([a-z]+)\s*"


def read_duration(value: object) -> timedelta:
    if isinstance(value, timedelta):
        if value < timedelta(0):
            raise ValueError("must not be negative.")
        return timedelta(seconds=value.total_seconds())
    text = str(value).strip().lower()
    if text.startswith("-"):
        raise ValueError("must not be negative.")
    if re.fullmatch(r"[\d.]+", text):
        raise ValueError(f'{text} has no unit. Write "{text}h" or "{text}min".')
    terms = re.findall(_TERM, text)
    if not re.fullmatch(f"(?:{_TERM})+", text) or any(unit not in _UNITS for _, unit in terms):
        raise ValueError(f'\'{value}\' is not a length of time. Write it like "36h" or "5min".')
    seconds = sum(float(count) * _UNITS[unit] for count, unit in terms)
    if seconds >= _LONGEST.total_seconds():
        raise ValueError(f"'{value}' is too long: it must be under {_LONGEST.days:,} days.")
    return timedelta(seconds=seconds)


def read_shift(value: object) -> timedelta:
    """A length of time with a sign."""
    if isinstance(value, timedelta):
        shift = timedelta(seconds=value.total_seconds())
    else:
        text = str(value).strip().replace("\u2212", "-")
        length = timedelta(0) if text == "0" else read_duration(re.sub(r"^[+-]", "", text))
        shift = -length if text.startswith("-") else length
    if abs(shift) > _LONGEST_SHIFT:
        raise ValueError("must be within 50 years.")
    return shift


def write_duration(duration: timedelta) -> str:
    seconds = duration.total_seconds()
    unit = next((unit for unit in ("h", "min") if seconds % _UNITS[unit] == 0), "s")
    return f"{seconds / _UNITS[unit]:.12g}{unit}"


Duration = Annotated[
    timedelta,
    BeforeValidator(read_duration),
    PlainSerializer(write_duration, return_type=str, when_used="json"),
]
Shift = Annotated[
    timedelta,
    BeforeValidator(read_shift),
    PlainSerializer(write_duration, return_type=str, when_used="json"),
]

"""Which days a study simulates."""

import math
import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from itertools import groupby
from numbers import Integral

from flexplugin.errors import InputError
from flexplugin.inputs.readers.limits import MOST_DAYS, require_at_most

Days = None | int | tuple[int, int] | list[date]

_FORMS = (
    'Give dates like "2018-03-26", ranges like "2018-07-01/2018-07-07", '
    'or a number of characteristic days like 6 or "3x2".'
)
_FEWER = "Check the years, or split the study."


def parse_days(value: object) -> Days:
    """A count of characteristic days, a pair of cluster counts, or sorted dates.

    Takes 6, "6", "3x2", (3, 2), and dates or ranges, alone, in a list or between commas.
    """
    if value is None:
        return None
    many = isinstance(value, Iterable) and not isinstance(value, str)
    given = list(value) if many else [value]  # type: ignore[call-overload]
    if 1 <= len(given) <= 2 and all(isinstance(item, Integral) for item in given):
        given = ["x".join(map(str, given))]
    text = " ".join(_spelled(item) for item in given)
    if counts := re.fullmatch(r"\s*(-?\d{1,99})\s*(?:[xX\u00d7]\s*(-?\d{1,99})\s*)?", text):
        numbers = [int(count) for count in counts.groups() if count]
        if min(numbers) < 1:
            raise InputError(f"days: '{text}' is too few. Ask for at least one day.")
        dated = " Write a date like 2018-03-26." if len(text.strip()) == 8 else ""
        require_at_most("days", math.prod(numbers), MOST_DAYS, "days", f"Ask for fewer.{dated}")
        return numbers[0] if len(numbers) == 1 else (numbers[0], numbers[1])
    words = re.sub(r"\s*/\s*", "/", text).replace(",", " ").split()
    if not words:
        raise InputError(f"days is empty. {_FORMS}")
    days: set[date] = set()
    for word in words:
        days.update(_span(word))
        require_at_most("days", len(days), MOST_DAYS, "dates", _FEWER)
    return sorted(days)


def write_days(days: Days) -> int | str | list[str] | None:
    """As a study file spells them, with consecutive dates as ranges."""
    if not isinstance(days, list):
        return "{}x{}".format(*days) if isinstance(days, tuple) else days
    runs = groupby(enumerate(days), lambda pair: pair[1].toordinal() - pair[0])
    spans = ([day.isoformat() for _, day in run] for _, run in runs)
    return [f"{span[0]}/{span[-1]}" if span[1:] else span[0] for span in spans]


def _spelled(item: object) -> str:
    if isinstance(item, datetime):
        return item.date().isoformat() if item.time() == time(0) else item.isoformat()
    return re.sub(r"T00:00(:00(\.0+)?)?$", "", str(item))  # NumPy's midnight


def _span(word: str) -> list[date]:
    try:
        ends = [datetime.strptime(end, "%Y-%m-%d").date() for end in word.split("/", 1)]
    except ValueError:
        raise InputError(f"days: '{word}' is not a date. {_FORMS}") from None
    if ends[-1] < ends[0]:
        raise InputError(f"days: the range '{word}' ends before it begins.")
    count = (ends[-1] - ends[0]).days + 1
    require_at_most(f"days: the range '{word}'", count, MOST_DAYS, "dates", _FEWER)
    return [ends[0] + timedelta(days=day) for day in range(count)]

"""Find the columns that tell a series' time, and what their headers say of it."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from flexplugin.inputs.readers.dates import is_stamp
from flexplugin.inputs.readers.names import plain
from flexplugin.inputs.readers.table import Table, cell_text
from flexplugin.inputs.readers.zones import ZONE

Edge = Literal["start", "end"]  # of the interval that a stamp labels

CALENDAR = ("year", "month", "day")

# A header of time is made of these words, however they are joined: `UTC Time at End of Hour`.
_NOUN = "(?:forecast)?(?:date|time)|year|month|day|hour|minute|interval|period|snapshot"
_EDGES: dict[Edge, str] = {"start": "start(?:s|ing)?|begin(?:s|ning)?", "end": "end(?:s|ed|ing)?"}
_FILLER = "stamp|index|number|at|of|the|data|valid|delivery|oper(?:ating)?|trade|market|settlement"
_CORE = "|".join((_NOUN, *_EDGES.values()))
_TIME = re.compile(rf"he|hb|(?:{_FILLER})*(?:{_CORE})(?:{_CORE}|{_FILLER}|utc|gmt|local)*")
_ISSUE = re.compile(
    r"issued?|(?:issued?|publish(?:ed)?|posted|forecastreference)(?:at|(?:date)?time(?:stamp)?)"
)
_FLAG = re.compile(r"dst(?:flag)?|repeatedhour(?:flag)?")
_ZONE = re.compile(r"timezone|tz|(?:utc|gmt)?offset")
_QUALIFIER = re.compile(rf"[(\[].*[)\]]|(?<![a-z])local(?![a-z])|{ZONE.pattern}|[-/.]", re.I)
_CLOCKS = ("start|begin|^hb$", "hour.*end|end.*hour|^he$", "^time$", "hour", "period|interval|end")
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?|\d{10}(?:\d{3})*")  # a spreadsheet's days, or Unix time
_TIME_OF_DAY = re.compile(
    r"(?:[\s_T]\d\d?[:.h]\d\d|T\d\d|\d ?[ap]\.?m|^\d{10}|^\d{5}[.,]\d)", re.IGNORECASE
)
_MIDNIGHT = re.compile(r"[\sT](?:0?0:00(?::00)?(?!:)|12:00(?::00)? ?am)", re.IGNORECASE)


@dataclass(frozen=True)
class TimeColumns:
    """Headers, by the part that their columns play."""

    date: tuple[str, ...]  # of whole stamps, of dates, or Year, Month and Day
    clock: str | None = None  # times of day, or periods that are counted through it
    within: str | None = None  # minutes, or intervals that are counted through each hour
    issue: str | None = None
    flag: str | None = None  # marks the hour that comes twice
    zone: str | None = None
    others: tuple[str, ...] = ()  # tell the same time again

    @property
    def stamp(self) -> list[str]:
        return [*self.date, *filter(None, (self.clock, self.within))]

    @property
    def used(self) -> list[str]:
        return [*self.stamp, *filter(None, (self.issue, self.flag, self.zone))]


def tells_time(header: object) -> bool:
    return any(kind.fullmatch(bare(header)) for kind in (_TIME, _ISSUE, _FLAG, _ZONE))


def is_issue(header: object) -> bool:
    return bool(_ISSUE.fullmatch(bare(header)))


def bare(header: object) -> str:
    """A header without what it says of its zone: `Time (UTC)` is `time`."""
    return plain(_QUALIFIER.sub("", _spaced(header)))


def zone_in(header: object) -> str | None:
    found = ZONE.search(str(header)) or ZONE.search(_spaced(header))
    return found[0] if found else None


def edge_in(header: object) -> Edge | None:
    """Whether a header says that its times start or end their intervals."""
    words = re.findall("[a-z]+", _spaced(header).lower())
    joined = bare(header) if _TIME.fullmatch(bare(header)) else ""
    said = [
        edge
        for (edge, pattern), short in zip(_EDGES.items(), ("hb|from", "he|until"), strict=True)
        if re.search(pattern, joined) or any(re.fullmatch(f"{pattern}|{short}", w) for w in words)
    ]
    return said[0] if said else None


def ends_hours(header: str) -> bool:
    return edge_in(header) == "end" and bool(re.search(r"hour|\bhe\b", _spaced(header).lower()))


def find_times(table: Table, names: Collection[str] = ()) -> TimeColumns:
    """`names` are those of components, as `plain` spells them."""
    first = dict(zip(table.cells.columns[::-1], table.cells.iloc[0, ::-1], strict=True))
    timed = [
        header
        for header in table.cells.columns.unique()
        if tells_time(header) or (plain(header) not in names and is_stamp(cell_text(first[header])))
    ]
    timed.sort(key=lambda header: not _is_utc(header))
    issue, flag, zone = (
        next((header for header in timed if kind.fullmatch(bare(header))), None)
        for kind in (_ISSUE, _FLAG, _ZONE)
    )
    rest = [header for header in timed if not is_issue(header) and header not in (flag, zone)]
    flag, zone = (None if plain(header) in names else header for header in (flag, zone))
    found = replace(_stamp_columns(table, rest, names), issue=issue, flag=flag, zone=zone)
    others = (header for header in timed if header not in found.used and plain(header) not in names)
    return replace(found, others=tuple(others))


def _stamp_columns(table: Table, timed: list[str], names: Collection[str]) -> TimeColumns:
    """Stamps with a zone are the surest. Then come a date with a time of day, then other stamps."""
    distinct = {header: _distinct(table, header) for header in timed}
    cells = {header: list(map(cell_text, distinct[header].iloc[:3])) for header in timed}
    dated = [h for h in timed if any(is_stamp(c) or _SERIAL.fullmatch(c) for c in cells[h])]
    dated = [h for h in dated if plain(h) not in names] or dated
    whole = [h for h in dated if any(map(_has_time_of_day, cells[h]))]
    most = max((len(distinct[header]) for header in dated), default=0)

    def is_zoned(header: str) -> bool:
        return _is_utc(header) or bool(re.search(r":\d\d ?(Z|[+-][\d:]+)$", cells[header][0]))

    def doubt(header: str) -> tuple[bool, ...]:
        target = bare(header).startswith(("forecast", "valid", "delivery", "oper"))
        fine = 2 * len(distinct[header]) > most  # not the date of a finer stamp
        fits = (fine, tells_time(header), target)
        said = (is_zoned(header), edge_in(header) == "start", edge_in(header) == "end")
        return tuple(not each for each in (*fits, *said))

    dated.sort(key=doubt)
    days: list[tuple[str, ...]] = [(header,) for header in dated if header not in whole]
    if all(name in table for name in CALENDAR):
        days.insert(0, tuple(table.header(name) or name for name in CALENDAR))
    clocks = [h for kind in _CLOCKS for h in timed if h not in dated and re.search(kind, bare(h))]
    surest = dated and dated[0] in whole and tells_time(dated[0]) and is_zoned(dated[0])
    if days and clocks and not surest:
        return TimeColumns(days[0], clocks[0], _within(table, clocks[0], timed))
    if dated or days:
        return TimeColumns((dated[0],) if dated else days[0])
    named = (header for header in timed if re.search("date|time|start|end", bare(header)))
    return TimeColumns((next(named, table.cells.columns[0]),))


def _within(table: Table, clock: str, timed: list[str]) -> str | None:
    for header in timed if "hour" in bare(clock) or ends_hours(clock) else ():
        if bare(header) == "minute":
            return header
        counts = set(table.text(header)) if bare(header).endswith("interval") else set()
        if len(counts) in (2, 4, 6, 12) and counts == {str(n + 1) for n in range(len(counts))}:
            return header
    return None


def _distinct(table: Table, header: str) -> pd.Series:
    return table.cells.iloc[:, list(table.cells.columns).index(header)].drop_duplicates()


def _has_time_of_day(stamp: str) -> bool:
    return bool(_TIME_OF_DAY.search(stamp)) and not _MIDNIGHT.search(stamp)


def _is_utc(header: str) -> bool:
    return (zone_in(header) or "").lower().startswith(("utc", "gmt"))


def _spaced(header: object) -> str:
    """`HourEnding` and `GMTTime` as two words."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", str(header))

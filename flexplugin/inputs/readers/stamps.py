"""Turn a table's time columns into the UTC start of each row's interval."""

from dataclasses import dataclass, replace

import pandas as pd

from flexplugin.errors import InputError
from flexplugin.inputs.readers.clocks import DAY, HOUR_25, NO_TIME, WRONG_ZONE, WallClock
from flexplugin.inputs.readers.dates import consecutive, split_stamps, to_dates
from flexplugin.inputs.readers.parse_options import ParseOptions
from flexplugin.inputs.readers.request import Request
from flexplugin.inputs.readers.steps import usual_step
from flexplugin.inputs.readers.table import Table
from flexplugin.inputs.readers.time_columns import (
    CALENDAR,
    Edge,
    TimeColumns,
    bare,
    edge_in,
    ends_hours,
    zone_in,
)
from flexplugin.inputs.readers.zones import abbreviations, offset_of, zone_of

_HOUR = pd.Timedelta(hours=1)
_PERIODS_IN_A_DAY = [24 * count for count in range(1, 61) if 60 % count == 0]
_COUNT = r"(?i)^(?:h[a-z]* ?)?(\d{1,4})(?:[.,]0+)? ?(x|\*|dst)?$"  # 2, HE02, or 2* when repeated


@dataclass(frozen=True)
class _Stamps:
    """Each row's time as it is written."""

    date: pd.Series
    clock: pd.Series  # since midnight
    offset: pd.Series | None = None  # from UTC
    marked: pd.Series | None = None  # as DST
    edge: Edge | None = None
    step: pd.Timedelta | None = None  # if the rows count hours or periods through each day

    @property
    def local(self) -> pd.Series:
        return self.date + self.clock


def read_times(
    table: Table, columns: TimeColumns, request: Request, keys: list[pd.Series]
) -> pd.Series:
    """Each row's start in UTC. `keys` tell a long table's series apart."""
    stamps = _read(table, columns, request.spelling)
    zone, stamps = _zoned(table, columns, stamps, request)
    if stamps.marked is None and columns.flag:
        stamps = replace(stamps, marked=table.flags(columns.flag))
    issues = table.text(columns.issue) if columns.issue else None
    apart = keys if issues is None else [*keys, issues]
    clock = WallClock(table, zone, stamps.marked, apart if request.spelling.in_order else None)
    ends = _edge(table, columns, stamps, request) == "end"
    back = (stamps.step or usual_step(stamps.local, issues)) if ends else NO_TIME
    if stamps.offset is not None:
        starts = stamps.local - stamps.offset - back
    elif stamps.step:
        starts = clock.counted(stamps.date, stamps.clock - back, stamps.step, columns.stamp[-1])
        if stamps.step == _HOUR and (stamps.clock > DAY).any():
            request.note(f"{table.name}: {HOUR_25}")
    else:
        starts = clock.starts(stamps.local, back) if ends else clock.to_utc(stamps.local)
    return (starts + request.shift).astype("datetime64[ns]")


def read_issue_times(table: Table, column: str, request: Request) -> pd.Series:
    """When each row was issued, in UTC. In the hour that comes twice, it counts as the later."""
    stamps = _written(table, [column], request.spelling)
    zone, stamps = _zoned(table, TimeColumns((column,)), stamps, request)
    if stamps.offset is not None:
        utc = stamps.local - stamps.offset
    else:
        local = stamps.local.dt.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward")
        utc = WallClock(table, zone, local.isna()).to_utc(stamps.local)
    return (utc + request.shift).astype("datetime64[ns]")


def _zoned(
    table: Table, columns: TimeColumns, stamps: _Stamps, request: Request
) -> tuple[str, _Stamps]:
    """The stamps' zone. What the table says of it overrules the entry."""
    zone, label = request.spelling.timezone, zone_in(" ".join(columns.stamp))
    if stamps.offset is not None:
        return zone, stamps
    if columns.zone and not label:
        labels = table.text(columns.zone)
        if labels.nunique() == 1 and (only := zone_of(labels.iloc[0], zone)):
            return only, stamps
        offsets = pd.to_timedelta(labels.map({one: offset_of(one, zone) for one in set(labels)}))
        table.refuse(offsets.isna(), columns.zone, "is not a time zone. Write it like -05:00.")
        return zone, replace(stamps, offset=offsets)
    if not label:
        return zone, stamps
    if not label.upper().endswith(("ST", "DT", "ET")) or label.upper() not in abbreviations(zone):
        if not (stated := zone_of(label, zone)):
            raise InputError(f"{table.name}: '{label}' in its header is not a time zone.")
        return stated, stamps
    # People write EST for New York's clock all year, and MISO means it all year.
    noons = (stamps.date.drop_duplicates() + 12 * _HOUR).dt.tz_localize(zone)
    if request.zone_assumed and (noons.dt.strftime("%Z") != label.upper()).any():
        request.doubt(
            f"{table.name} says {label}, but its times are read in {zone}, whose clocks change. "
            f"Give its entry a timezone to settle that. {WRONG_ZONE}"
        )
    return zone, stamps


def _edge(table: Table, columns: TimeColumns, stamps: _Stamps, request: Request) -> Edge:
    """What the table says goes before the entry's key, as the entry's tables may differ."""
    column = columns.stamp[-1]
    said = stamps.edge or _edge_by_neighbours(table, columns, stamps, request.spelling)
    if said == "start" and request.stamps == "end":
        request.doubt(f"{table.name}: '{column}' starts its intervals, so stamps is not applied.")
    if said or request.stamps == "end":
        return said or "end"
    first, last = (stamps.clock[at] for at in (stamps.local.idxmin(), stamps.local.idxmax()))
    if NO_TIME < first <= _HOUR and not request.shift:
        problem = 'suggests that times end their intervals. Set stamps = "end" if so.'
        table.refuse(stamps.clock == DAY, column, problem)
        if last == NO_TIME and stamps.date.nunique() > 1 and first == usual_step(stamps.local):
            doubt = f"{table.name} runs from a step after midnight to midnight, which {problem}"
            request.doubt(doubt)
    return "start"


def _edge_by_neighbours(
    table: Table, columns: TimeColumns, stamps: _Stamps, spelling: ParseOptions
) -> Edge | None:
    """Plain stamps are ends if a column of ends beside them shows the same times of day."""
    ending = [header for header in columns.others if edge_in(header) == "end"]
    if not ending:
        return None
    ours = [stamps.local]
    if stamps.offset is not None or zone_in(columns.stamp[-1]) in ("UTC", "utc", "GMT", "gmt"):
        utc = stamps.local - (NO_TIME if stamps.offset is None else stamps.offset)
        ours.append(utc.dt.tz_localize("UTC").dt.tz_convert(spelling.timezone).dt.tz_localize(None))
    for header in ending:
        cells = table.text(header)
        theirs = split_stamps(cells)
        if theirs["date"].isna().all():
            theirs = split_stamps("2000-01-01 " + _clocks(cells), hours=25)
        clock = (theirs["clock"] % DAY).where(theirs["date"].notna())
        if any((clock == times - times.dt.normalize()).mean() > 0.5 for times in ours):
            return "end"
    return None


def _read(table: Table, columns: TimeColumns, spelling: ParseOptions) -> _Stamps:
    clock, last = columns.clock, columns.clock or columns.date[-1]
    counts = None if clock is None else _counts(table, clock)
    if len(columns.date) == 1 and counts is None:
        stamps = _written(table, [*columns.date, *filter(None, [clock])], spelling)
    else:
        by_parts = len(columns.date) > 1
        dates = _calendar(table) if by_parts else _written(table, [*columns.date], spelling).date
        if counts is not None:
            stamps = _counted(table, columns, dates, counts)
        else:
            days = dates.dt.strftime("%Y-%m-%d").astype(object)
            table.require(clock or "Period")
            stamps = _split(table, [last], days + " " + _clocks(table.text(last)), spelling)
    if ends_hours(last) and not stamps.step:
        past = stamps.clock % _HOUR
        table.refuse(past != past.iloc[0], last, "is not the end of an hour.")
        stamps = replace(stamps, step=_HOUR)
    if columns.within:
        stamps = _subdivided(table, columns, stamps)
    return replace(stamps, edge=stamps.edge or edge_in(last) or edge_in(columns.date[-1]))


def _calendar(table: Table) -> pd.Series:
    parts = pd.DataFrame({name: table.numbers(name) for name in CALENDAR})
    whole = (parts % 1 == 0).all(axis=1) & parts["year"].between(1900, 2200)
    dates = pd.to_datetime(
        parts.where(whole & (parts.abs() < 1e4).all(axis=1), 0, axis=0), errors="coerce"
    )
    table.refuse(dates.isna(), "Day", "makes no date with its Year and Month.")
    return dates.astype("datetime64[ns]")


def _counts(table: Table, column: str) -> pd.DataFrame | None:
    """Each row's number and any mark on it, if the column counts hours or periods."""
    codes, distinct = pd.factorize(table.column(column), use_na_sentinel=False)
    text = replace(table, cells=pd.DataFrame({column: distinct})).text(column)
    counts = text.str.extract(_COUNT).iloc[codes].set_axis(table.cells.index)
    if counts[0].isna().mean() >= 0.5:
        return None
    numbers = counts[0].astype(float)
    table.refuse(~numbers.between(0, 1500), column, "is not a period's number.")
    return pd.DataFrame({"number": numbers, "marked": counts[1].notna()})


def _counted(table: Table, columns: TimeColumns, dates: pd.Series, counts: pd.DataFrame) -> _Stamps:
    """Periods that count from 1 are stamped with their ends, and those from 0 with their starts."""
    column, numbers = str(columns.clock), counts["number"]
    marked = counts["marked"] if counts["marked"].any() else None
    if bare(columns.within) == "minute":
        table.refuse(~numbers.between(0, 23), column, "must be from 0 to 23, beside a Minute.")
        return _Stamps(dates, numbers * _HOUR, marked=marked)
    if ends_hours(column):
        return _Stamps(dates, numbers * _HOUR, marked=marked, edge="end", step=_HOUR)
    first = min(numbers.min(), 1)
    lengths = numbers.groupby(dates).max() - first + 1
    if (whole_days := lengths[lengths.isin(_PERIODS_IN_A_DAY)]).empty:
        raise InputError(
            f"{table.name}: '{column}' runs from {numbers.min():g} to {numbers.max():g}, which "
            "does not tell how long a period is. Give a whole day, or a column of times."
        )
    step = DAY / whole_days.max()
    return _Stamps(dates, numbers * step, marked=marked, edge="end" if first else None, step=step)


def _subdivided(table: Table, columns: TimeColumns, hours: _Stamps) -> _Stamps:
    column = str(columns.within)
    numbers = table.numbers(column)
    if bare(column) == "minute":
        table.refuse(~numbers.between(0, 59), column, "must be from 0 to 59.")
        if ends_hours(str(columns.clock)):
            table.refuse(numbers > 0, column, "is unclear beside an hour's end. Give the Hour.")
        return replace(hours, clock=hours.clock + pd.to_timedelta(numbers, unit="min"))
    step = _HOUR / numbers.max()
    start = hours.clock - (
        _HOUR if hours.edge == "end" or ends_hours(str(columns.clock)) else NO_TIME
    )
    return replace(hours, clock=start + numbers * step, edge="end", step=step)


def _written(table: Table, columns: list[str], spelling: ParseOptions) -> _Stamps:
    """Stamps in one column, or dates in one and times of day in another."""
    typed = table.column(columns[0])
    if len(columns) == 1 and typed.dtype.kind == "M":
        table.refuse(typed.isna(), columns[0], "is not a time. Fill it in.")
        table.refuse(~typed.dt.year.between(1900, 2200), columns[0], "is not in 1900 to 2200.")
        local, utc = (
            times.astype("datetime64[ns]").dt.round("s")
            for times in (
                typed.dt.tz_localize(None),
                typed.dt.tz_convert(None) if typed.dt.tz else typed,
            )
        )
        dates = local.dt.normalize()
        return _Stamps(dates, local - dates, local - utc if typed.dt.tz else None)
    stamps = _spelled_out(table.text(columns[0]))
    if len(columns) == 2:
        midnight = r"(?i)[ T](0?0:00(:00)?|12:00(:00)? ?am)$"
        stamps = (
            stamps.str.replace(midnight, "", regex=True) + " " + _clocks(table.text(columns[1]))
        )
    return _split(table, columns, stamps, spelling)


def _split(table: Table, columns: list[str], stamps: pd.Series, spelling: ParseOptions) -> _Stamps:
    parts = split_stamps(stamps, spelling.timezone, 25 if ends_hours(columns[-1]) else 24)
    if len(columns) == 2:
        dated = split_stamps(_spelled_out(table.text(columns[0])))["date"].notna()
        table.refuse(dated & parts["date"].isna(), columns[1], "is not a time of day, like 13:00.")
    dates, offsets = _dates(table, columns[0], parts, spelling), parts["offset"]
    if zoned := offsets.notna().any():
        table.refuse(offsets.isna(), columns[-1], "has no UTC offset, but other rows do.")
    marked = parts["repeated"] if parts["repeated"].any() else None
    return _Stamps(dates, parts["clock"], offsets if zoned else None, marked)


def _spelled_out(stamps: pd.Series) -> pd.Series:
    """Stamps as text, where they are Unix time or a spreadsheet's count of days."""
    if stamps.str.fullmatch(r"\d{10}(\d{3})*").all() and stamps.min() < "19":
        return pd.to_datetime(stamps.str[:10].astype("int64"), unit="s").map(str) + "Z"
    serial = stamps.str.fullmatch(r"\d{5}([.,]\d+)?").astype(bool)
    if serial.sum() <= len(stamps) / 2:
        return stamps
    days = stamps[serial].str.replace(",", ".").astype(float)
    times = pd.to_datetime(days, unit="D", origin="1899-12-30").dt.round("min")
    return stamps.mask(serial, times.map(str).astype(object))


def _clocks(clocks: pd.Series) -> pd.Series:
    """Times of day as text, where they are whole hours or a spreadsheet's fractions of a day."""
    if clocks.str.fullmatch(r"(?i)(he ?)?\d{1,2}([.,]0)?").all():
        return clocks.str.extract(r"(\d+)", expand=False) + ":00"
    if clocks.str.fullmatch(r"[01]|0[.,]\d+").all():
        minutes = (1440 * clocks.str.replace(",", ".").astype(float)).round().astype(int)
        return minutes.map(lambda count: f"{count // 60}:{count % 60:02}").astype(object)
    return clocks


def _dates(table: Table, column: str, parts: pd.DataFrame, spelling: ParseOptions) -> pd.Series:
    """The stamps' dates, in the one order of day and month that fits."""
    dotted = parts["date"].map(str).str.fullmatch(r"\d\d?\.\d\d?\.\d+").all()  # never month first
    orders = [True] if dotted else [True, False]
    if spelling.day_first is not None:
        orders = [spelling.day_first]
    readings = [to_dates(parts["date"], day_first) for day_first in orders]
    readings.sort(key=lambda dates: (dates.isna().sum(), not consecutive(dates)))
    best, other = readings[0], readings[-1]
    table.refuse(best.isna(), column, "is not a time. Write it like 2024-01-31 13:00.")
    if other.notna().all() and consecutive(best) == consecutive(other):
        problem = "may have its day or its month first. Set day_first = true or false."
        table.refuse(best != other, column, problem)
    return best

"""Turn a table's time columns into the UTC start of each row's interval."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from flexplugin.errors import InputError
from flexplugin.inputs.readers.dates import consecutive, is_stamp, split_stamps, to_dates
from flexplugin.inputs.readers.names import plain
from flexplugin.inputs.readers.parse_options import ParseOptions
from flexplugin.inputs.readers.table import Table, cell_text

_HOUR = pd.Timedelta(hours=1)
_DAY = pd.Timedelta(days=1)
_START = ("interval start", "interval beginning", "period start", "start time", "start")
_STAMP = (
    *("forecast time", "valid time", *_START, "hour beginning", "datetime beginning"),
    *("timestamp", "date time", "date/time", "snapshot", "time index"),
)
_DATE = ("date", "delivery date", "oper day", "operating day")
_HOUR_ENDING = ("hour ending", "hour end", "HE")
_END = (
    *("interval end", "interval ending", "period end", "period ending", "time ending"),
    *("datetime ending", "end time", "end"),
)
_ISSUE = ("issue time", "issue", "issued", "issued at", "publish time", "forecast reference time")
_FLAG = ("DST flag", "repeated hour flag")
_COUNTED = ("year", "month", "day", "period", "hour", "minute")
_ALWAYS_TIME = (*_STAMP, *_DATE, *_END, *_ISSUE, *_FLAG, "time")
TIME_HEADERS = {plain(name) for name in (*_COUNTED, *_HOUR_ENDING, *_ALWAYS_TIME)}
_QUALIFIER = re.compile(r"[(\[].*[)\]]|(?<![a-z])(utc|gmt|local)(?![a-z])\s*([+-][\d:]+)?", re.I)
_STATED_ZONE = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z])\s*(?:([+-])(\d\d?):?(\d\d)?)?", re.I)
_PERIODS_IN_A_DAY = [24 * count for count in range(1, 61) if 60 % count == 0]
_WRONG_ZONE = 'If the stamps ignore clock changes, set timezone to "UTC" or like "Etc/GMT+6".'


def tells_time(header: str) -> bool:
    return _bare(header) in TIME_HEADERS


def is_issue(header: object) -> bool:
    return _is(header, _ISSUE)


def issue_header(table: Table) -> str | None:
    return _find(table, *_ISSUE)


def time_headers(table: Table) -> list[str]:
    """The headers of the columns that only tell the time."""
    used = _time_columns(table)
    return [header for header in table.cells if header in used or _is(header, _ALWAYS_TIME)]


def filled_down(table: Table, others: list[str]) -> Table:
    """Where several columns place a row, merged cells leave blanks that mean "as above"."""
    keys = [key for key in (issue_header(table), *_time_columns(table), *others) if key]
    if len(keys) < 2 or table.cells.columns[table.cells.columns.isin(keys)].has_duplicates:
        return table
    cells = table.cells.copy(deep=False)
    for key in keys:
        if cells[key].dtype == object and (blank := (cells[key] == "").to_numpy(bool)).any():
            above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
            cells[key] = cells[key].to_numpy()[above]
    return replace(table, cells=cells)


def read_times(table: Table, spelling: ParseOptions) -> pd.Series:
    """Each row's time in UTC."""
    columns = _time_columns(table)
    spelling = _as_stated(columns, spelling)
    if _is_counted(table):
        return _counted_times(table, spelling).astype("datetime64[ns]")
    return _written_times(table, columns, spelling).astype("datetime64[ns]")


def read_issue_times(table: Table, spelling: ParseOptions) -> pd.Series:
    """When each row was issued, in UTC. In the hour that comes twice, it counts as the later."""
    column = issue_header(table)
    assert column is not None
    spelling = _as_stated([column], spelling)
    local, parts = _read_stamps(table, [column], spelling)
    if (utc := _by_offset(table, column, local, parts)) is None:
        utc = _to_utc(table, local, spelling, pd.Series(True, local.index))
    return utc.astype("datetime64[ns]")


def _bare(header: object) -> str:
    """A header without what it says of its zone: `Time (UTC)` is `time`."""
    return plain(_QUALIFIER.sub("", str(header)))


def _is(header: object, names: tuple[str, ...]) -> bool:
    return _bare(header) in {name.replace(" ", "").lower() for name in names}


def _find(table: Table, *names: str) -> str | None:
    """The first of these columns that the table has: the one in UTC, if it has two."""
    headers = sorted(table.cells.columns.unique(), key=lambda text: not _STATED_ZONE.search(text))
    bare = {_bare(header): header for header in reversed(headers)}
    return next((bare[plain(name)] for name in names if plain(name) in bare), None)


def _is_counted(table: Table) -> bool:
    return all(name in table for name in ("year", "month", "day"))


def _time_columns(table: Table) -> list[str]:
    if _is_counted(table):
        return [header for name in (*_COUNTED, *_HOUR_ENDING) if (header := _find(table, name))]
    date, stamp = _find(table, *_DATE), _find(table, *_STAMP)
    clocks = ("hour beginning", *_START, *_HOUR_ENDING, "time", "hour", "period", *_END)
    clock = _find(table, *clocks)
    if date and clock and not is_stamp(_first_cell(table, clock)):
        return [date, clock]
    dated = (
        header
        for header, cell in zip(table.cells.columns, table.cells.iloc[0], strict=True)
        if not is_issue(header) and is_stamp(cell_text(cell))
    )
    if clock and _is(clock, ("hour", "period")) and not is_stamp(_first_cell(table, clock)):
        clock = None
    found = stamp or clock or date or next(dated, table.cells.columns[0])
    return [found]


def _first_cell(table: Table, header: str) -> str:
    return cell_text(table.cells.iloc[0, list(table.cells.columns).index(header)])


def _as_stated(headers: list[str], spelling: ParseOptions) -> ParseOptions:
    """A header like `Time (UTC)` or `Time (UTC-6)` overrules the entry's zone."""
    if not (found := _STATED_ZONE.search(" ".join(headers))):
        return spelling
    zone = f"UTC{found[1]}{int(found[2]) % 24:02}:{found[3] or '00'}" if found[1] else "UTC"
    return spelling.model_copy(update={"timezone": zone})


def _counted_times(table: Table, spelling: ParseOptions) -> pd.Series:
    """Year, Month and Day, with a Period or an Hour that counts from 0 or from 1."""
    parts = pd.DataFrame({name: table.numbers(name) for name in ("year", "month", "day")})
    whole = (parts % 1 == 0).all(axis=1) & parts["year"].between(1900, 2200)
    dates = pd.to_datetime(
        parts.where(whole & (parts.abs() < 1e4).all(axis=1), 0, axis=0), errors="coerce"
    )
    table.refuse(dates.isna(), "Day", "makes no date with its Year and Month.")
    if "minute" in table:
        hour, minute = table.numbers("Hour"), table.numbers("Minute")
        table.refuse(~hour.between(0, 23), "Hour", "must be from 0 to 23, beside a Minute.")
        table.refuse(~minute.between(0, 59), "Minute", "must be from 0 to 59.")
        return _to_utc(table, dates + pd.to_timedelta(60 * hour + minute, unit="min"), spelling)
    if ending := _find(table, *_HOUR_ENDING):
        hour = table.numbers(ending)
        table.refuse(~hour.isin(range(1, 25)), ending, "must be from 1 to 24.")
        return _to_utc(table, dates + (hour - 1) * _HOUR, spelling, _flagged(table))
    return _period_times(table, dates, _find(table, "hour") or "Period", spelling)


def _period_times(table: Table, dates: pd.Series, column: str, spelling: ParseOptions) -> pd.Series:
    periods = table.numbers(column)
    table.refuse(
        (periods % 1 != 0) | ~periods.between(0, 1500), column, "is not a period's number."
    )
    first = min(periods.min(), 1)
    counts = periods.groupby(dates).max() - first + 1
    whole_days = counts[counts.isin(_PERIODS_IN_A_DAY)]
    if whole_days.empty:
        raise InputError(
            f"{table.name}: '{column}' runs from {periods.min():g} to {periods.max():g}, which "
            "does not tell how long a period is. Give a whole day, or a column of times."
        )
    # Periods run on from midnight, so a day with a clock change has fewer or more of them.
    step = _DAY / whole_days.max()
    midnights = _to_utc(table, dates, spelling)
    times = midnights + (periods - first) * step
    beyond = times >= _to_utc(table, dates + _DAY, spelling)
    table.refuse(beyond, column, f"is past the day's end in {spelling.timezone}. {_WRONG_ZONE}")
    return times


def _written_times(table: Table, columns: list[str], spelling: ParseOptions) -> pd.Series:
    """Stamps in one column, or dates in one and times of day in another."""
    last = columns[-1]
    counted = len(columns) == 2 and table.text(last).str.fullmatch(r"\d{1,3}([.,]0+)?").all()
    if counted and not _is(last, _HOUR_ENDING):
        dates, _ = _read_stamps(table, columns[:1], spelling)
        return _period_times(table, dates, last, spelling)
    local, parts = _read_stamps(table, columns, spelling)
    local = _interval_starts(table, last, local, parts["clock"])
    if (utc := _by_offset(table, columns[0], local, parts)) is not None:
        return utc
    marked = parts["repeated"] if parts["repeated"].any() else _flagged(table)
    return _to_utc(table, local, spelling, marked)


def _flagged(table: Table) -> pd.Series | None:
    flag = _find(table, *_FLAG)
    return table.text(flag).str.lower().isin(["y", "yes", "true", "1"]) if flag else None


def _read_stamps(
    table: Table, columns: list[str], spelling: ParseOptions
) -> tuple[pd.Series, pd.DataFrame]:
    """The wall clock's time, and the parts that `split_stamps` gives."""
    typed = table.column(columns[0])
    if len(columns) == 1 and typed.dtype.kind == "M":
        table.refuse(typed.isna(), columns[0], "is not a time. Fill it in.")
        table.refuse(~typed.dt.year.between(1900, 2200), columns[0], "is not in 1900 to 2200.")
        offset = pd.Series(pd.Timedelta(0) if typed.dt.tz else None, typed.index, "timedelta64[ns]")
        local = (typed.dt.tz_convert(None) if typed.dt.tz else typed).astype("datetime64[ns]")
        local = local.dt.round("s")
        clock = local - local.dt.normalize()
        return local, pd.DataFrame({"clock": clock, "offset": offset, "repeated": False})
    stamps = _spelled_out(table.text(columns[0]))
    if len(columns) == 2:
        dates = stamps.str.replace(r"[ T]0?0:00(:00)?$", "", regex=True)
        stamps = dates + " " + _clocks(table.text(columns[1]))
    parts = split_stamps(stamps)
    return _local_times(table, columns[0], parts, spelling), parts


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


def _by_offset(
    table: Table, column: str, local: pd.Series, parts: pd.DataFrame
) -> pd.Series | None:
    if parts["offset"].isna().all():
        return None
    table.refuse(parts["offset"].isna(), column, "has no UTC offset, but other rows do.")
    return local - parts["offset"]


def _interval_starts(table: Table, column: str, local: pd.Series, clock: pd.Series) -> pd.Series:
    if _is(column, _HOUR_ENDING):
        table.refuse(local != local.dt.floor("h"), column, "is not the end of an hour.")
        return local - _HOUR
    if _is(column, _END):
        steps = local.drop_duplicates().sort_values().diff().mode()
        return local - steps.min() if len(steps) else local
    # Days that run from 01:00 to 24:00 label their intervals by the end.
    if pd.Timedelta(0) < clock[local.idxmin()] <= _HOUR:
        problem = (
            "suggests that times end their intervals. Name the column 'Hour Ending' or "
            "'Interval Ending' if so."
        )
        table.refuse(clock == _DAY, column, problem)
    return local


def _local_times(
    table: Table, column: str, parts: pd.DataFrame, spelling: ParseOptions
) -> pd.Series:
    """The stamps as a wall clock shows them, in the one order of day and month that fits."""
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
    return best + parts["clock"]


def _to_utc(
    table: Table, local: pd.Series, spelling: ParseOptions, repeated: pd.Series | None = None
) -> pd.Series:
    """`repeated` marks the second pass through the hour that comes twice in autumn."""
    zone = spelling.timezone
    if repeated is None and spelling.in_order:
        # A long table has as many rows in each pass as it has percentiles.
        issue = issue_header(table)
        rows = local.groupby([local, table.text(issue)] if issue else local)
        repeated = rows.cumcount() >= rows.transform("size") / 2
    summer = np.ones(len(local), dtype=bool) if repeated is None else ~repeated.to_numpy(bool)
    zoned = local.dt.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
    if zoned.isna().any():
        lines = zoned.index[zoned.isna()]
        raise InputError(table.at(lines, f"clocks in {zone} skip {local[lines[0]]}. {_WRONG_ZONE}"))
    if repeated is None and (twice := local.dt.tz_localize(zone, ambiguous="NaT").isna()).any():
        line = twice.idxmax()
        raise table.error(
            line,
            f"clocks in {zone} show {local[line]} twice. Add UTC offsets or a DSTFlag column, "
            f"or set in_order = true if the earlier comes first. {_WRONG_ZONE}",
        )
    return zoned.dt.tz_convert(None)

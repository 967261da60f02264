"""Turn a table's time columns into the UTC start of each row's interval."""

import numpy as np
import pandas as pd

from flexplugin.errors import InputError
from flexplugin.readers.dates import split_stamps, to_dates
from flexplugin.readers.names import plain
from flexplugin.readers.spelling import Spelling
from flexplugin.readers.table import Table

_HOUR = pd.Timedelta(hours=1)
_DAY = pd.Timedelta(days=1)
_STAMP = ("forecast time", "timestamp", "datetime", "date time", "snapshot")
_DATE = ("date", "delivery date", "oper day")
_HOUR_ENDING = ("hour ending", "hour end")
_FLAG = ("DST flag", "repeated hour flag")
_COUNTED = ("year", "month", "day", "period", "hour", "minute")
TIME_HEADERS = {
    plain(name)
    for name in (*_COUNTED, *_STAMP, *_DATE, *_HOUR_ENDING, *_FLAG, "time", "issue time")
}
_PERIODS_IN_A_DAY = [24 * count for count in range(1, 61) if 60 % count == 0]
_WRONG_ZONE = 'If the stamps ignore clock changes, set timezone to "UTC" or like "Etc/GMT+6".'


def read_times(table: Table, spelling: Spelling) -> tuple[pd.Series, list[str]]:
    """Each row's time in UTC, and the headers of the columns that only tell the time."""
    if all(name in table for name in ("year", "month", "day")):
        times = _counted_times(table, spelling)
        used = list(_COUNTED)
    else:
        used = _time_columns(table)
        times = _written_times(table, used, spelling)
    spent = {plain(name) for name in (*used, "issue time", *_FLAG)}
    return times, [header for header in table.cells.columns if plain(header) in spent]


def _time_columns(table: Table) -> list[str]:
    date, clock = table.header(*_DATE), table.header(*_HOUR_ENDING, "time", "hour")
    if date and clock:
        return [date, clock]
    return [table.header(*_STAMP) or clock or date or table.cells.columns[0]]


def _counted_times(table: Table, spelling: Spelling) -> pd.Series:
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
    return _period_times(table, dates, table.header("hour") or "Period", spelling)


def _period_times(table: Table, dates: pd.Series, column: str, spelling: Spelling) -> pd.Series:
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


def _written_times(table: Table, columns: list[str], spelling: Spelling) -> pd.Series:
    """Stamps in one column, or dates in one and times of day in another."""
    stamps = table.text(columns[0])
    ending = plain(columns[-1]) in map(plain, _HOUR_ENDING)
    if len(columns) == 2:
        clock = table.text(columns[1])
        counted = clock.str.fullmatch(r"\d{1,2}").all()
        if counted and not ending:
            dates = _local_times(table, columns[0], split_stamps(stamps), spelling)
            return _period_times(table, dates, columns[1], spelling)
        stamps = stamps + " " + clock + (":00" if counted else "")
    elif stamps.str.fullmatch(r"\d{10}(\d{3})?").all() and stamps.min() < "19":
        return pd.to_datetime(stamps.str[:10].astype("int64"), unit="s")  # Unix time
    elif stamps.str.fullmatch(r"\d{5}([.,]\d+)?").all():
        days = stamps.str.replace(",", ".").astype(float)  # a spreadsheet's count of days
        stamps = pd.to_datetime(days, unit="D", origin="1899-12-30").dt.round("min").map(str)
    parts = split_stamps(stamps)
    local = _local_times(table, columns[0], parts, spelling)
    local = _interval_starts(table, columns[-1], local, parts["clock"], ending)
    if parts["offset"].notna().any():
        table.refuse(parts["offset"].isna(), columns[0], "has no UTC offset, but other rows do.")
        return local - parts["offset"]
    if flag := table.header(*_FLAG):
        repeated = table.text(flag).str.lower().isin(["y", "yes", "true", "1"])
        return _to_utc(table, local, spelling, repeated)
    return _to_utc(table, local, spelling, parts["repeated"] if parts["repeated"].any() else None)


def _interval_starts(
    table: Table, column: str, local: pd.Series, clock: pd.Series, ending: bool
) -> pd.Series:
    if ending:
        table.refuse(local != local.dt.floor("h"), column, "is not the end of an hour.")
        return local - _HOUR
    # Days that run from 01:00 to 24:00 label their intervals by the end.
    if pd.Timedelta(0) < clock[local.idxmin()] <= _HOUR:
        problem = "suggests that times end their intervals. Name the column 'Hour Ending' if so."
        table.refuse(clock == _DAY, column, problem)
    return local


def _local_times(table: Table, column: str, parts: pd.DataFrame, spelling: Spelling) -> pd.Series:
    """The stamps as a wall clock shows them, in the one order of day and month that fits."""
    dotted = parts["date"].map(str).str.fullmatch(r"\d\d?\.\d\d?\.\d+").all()  # never month first
    orders = [True] if dotted else [True, False]
    if spelling.day_first is not None:
        orders = [spelling.day_first]
    readings = [to_dates(parts["date"], day_first) for day_first in orders]
    readings.sort(key=lambda dates: (dates.isna().sum(), not _consecutive(dates)))
    best, other = readings[0], readings[-1]
    table.refuse(best.isna(), column, "is not a time. Write it like 2024-01-31 13:00.")
    if other.notna().all() and _consecutive(best) == _consecutive(other):
        problem = "may have its day or its month first. Set day_first = true or false."
        table.refuse(best != other, column, problem)
    return best + parts["clock"]


def _consecutive(dates: pd.Series) -> bool:
    return bool(dates.max() - dates.min() == (dates.nunique() - 1) * _DAY)


def _to_utc(
    table: Table, local: pd.Series, spelling: Spelling, repeated: pd.Series | None = None
) -> pd.Series:
    """`repeated` marks the second pass through the hour that comes twice in autumn."""
    zone = spelling.timezone
    if repeated is None and spelling.in_order:
        # A long table has as many rows in each pass as it has percentiles.
        rows = local.groupby(local)
        repeated = rows.cumcount() >= rows.transform("size") / 2
    summer = np.ones(len(local), dtype=bool) if repeated is None else ~repeated.to_numpy(bool)
    zoned = local.dt.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
    if zoned.isna().any():
        line = zoned.isna().idxmax()
        raise table.error(line, f"clocks in {zone} skip {local[line]}. {_WRONG_ZONE}")
    if repeated is None and (twice := local.dt.tz_localize(zone, ambiguous="NaT").isna()).any():
        line = twice.idxmax()
        raise table.error(
            line,
            f"clocks in {zone} show {local[line]} twice. Add UTC offsets or a DSTFlag column, "
            f"or set in_order = true if the earlier comes first. {_WRONG_ZONE}",
        )
    return zoned.dt.tz_convert(None)

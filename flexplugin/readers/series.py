"""Read MW by time from a file or from memory, as one value or as percentiles."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from flexplugin.errors import InputError, listed
from flexplugin.readers.names import match, plain, suggestion
from flexplugin.readers.spelling import Spelling
from flexplugin.readers.stamps import read_times
from flexplugin.readers.table import Table, cell_text, read_table

Source: TypeAlias = Path | pd.DataFrame | pd.Series | xr.DataArray

_REMARKS = ("remarks", "remark", "comments", "comment", "notes", "note")


def read_series(
    source: Source, spelling: Spelling, name: str = "table", columns: Sequence[str] | None = None
) -> pd.DataFrame:
    """MW on a regular UTC index. Percentiles come with the column levels (percentile, column).

    `name` stands in messages for a table in memory. With `columns`, the others are not read.
    """
    if isinstance(source, Path):
        table, percentiles = _split_header(read_table(source, spelling.decimal))
    else:
        table, percentiles = _from_memory(source, name)
    if table.cells.empty:
        raise InputError(f"{table.name} has no rows of data.")
    times, spent = read_times(table, spelling)
    headers = table.cells.columns
    wanted = ~headers.isin([*spent, table.header("percentile"), table.header(*_REMARKS)])
    if columns is not None:
        wanted &= headers.isin(_chosen(table.name, columns, headers[wanted]))
    if not wanted.any():
        raise InputError(f"{table.name} needs a column of times, then at least one of MW.")
    values = table.floats(table.cells.loc[:, wanted])
    if percentiles is not None:
        levels = [_percentile(table.name, label) for label in percentiles[wanted]]
        values.columns = pd.MultiIndex.from_arrays([levels, values.columns])
    if values.columns.has_duplicates:
        twice = listed(values.columns[values.columns.duplicated()].unique())
        raise InputError(f"{table.name} has the column {twice} twice. Remove one.")
    values = (
        _widen(table, values, times) if "percentile" in table else _by_time(table, values, times)
    )
    check_regular(values.index, table.name)
    return _checked_percentiles(values, table.name) if values.columns.nlevels > 1 else values


def check_regular(times: pd.DatetimeIndex, name: str) -> None:
    """Refuse times that do not rise in equal steps."""
    if len(times) < 2:
        raise InputError(f"{name} has only one time, which does not tell how long a step is.")
    steps = pd.Series(times[1:] - times[:-1])
    step = steps.mode().min()
    if step <= pd.Timedelta(0):
        raise InputError(f"{name}: times must rise from row to row.")
    if (uneven := steps != step).any():
        at = uneven.idxmax()
        raise InputError(
            f"{name}: steps are {step.total_seconds() / 60:g} minutes, but after "
            f"{times[at]:%Y-%m-%d %H:%M} UTC comes {times[at + 1]:%Y-%m-%d %H:%M} UTC. "
            "Fill the gap, or set timezone if it is a clock change."
        )


def _chosen(name: str, columns: Sequence[str], headers: pd.Index) -> list[str]:
    found = match(columns, headers)
    for column in columns:
        if column not in found:
            raise InputError(f"{name} has no column '{column}'.{suggestion(column, headers)}")
    return list(found.values())


def _split_header(table: Table) -> tuple[Table, pd.Index | None]:
    """Take the percentiles out of a two-row header, and drop a column of row numbers."""
    cells = table.cells
    if len(cells) < 2:
        return table, None
    if not cells.columns[0] and all(
        re.fullmatch(r"\d{1,4}", cell_text(c)) for c in cells.iloc[:2, 0]
    ):
        return replace(table, cells=cells.iloc[:, 1:]), None
    top, second = list(cells.columns), [cell_text(cell) for cell in cells.iloc[0]]
    if plain(second[0]) == "percentile":
        names, percentiles = top, second
    elif plain(top[0]) == "percentile" and not re.search(r"\d", second[0]):
        names, percentiles = second, top
    else:
        return table, None
    # pandas writes the index's name on a third row, and merged cells leave blanks.
    body = cells.iloc[1 if any(cells.iloc[1, 1:]) else 2 :]
    names = list(pd.Series(names, dtype=object).where(lambda name: name != "").ffill())
    return replace(table, cells=body.set_axis(["time", *names[1:]], axis=1)), pd.Index(percentiles)


def _from_memory(
    source: pd.DataFrame | pd.Series | xr.DataArray, name: str
) -> tuple[Table, pd.Index | None]:
    frame = _from_array(source, name) if isinstance(source, xr.DataArray) else pd.DataFrame(source)
    percentiles = None
    if frame.columns.nlevels > 1:
        level = _percentile_level(frame.columns, name)
        percentiles = pd.Index([None, *frame.columns.get_level_values(level)])
        frame = frame.droplevel(level, axis=1)
    if percentiles is not None or not pd.api.types.is_numeric_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    frame = frame.set_axis([str(column) for column in frame.columns], axis=1)
    return Table(name, frame.set_axis(range(1, len(frame) + 1))), percentiles


def _from_array(array: xr.DataArray, name: str) -> pd.DataFrame:
    time = [dim for dim in array.dims if array[dim].dtype.kind == "M" or dim == "time"]
    others = [dim for dim in array.dims if dim not in (*time, "percentile")]
    if len(time) != 1 or len(others) != 1 or set(array.dims) - set(array.coords):
        raise InputError(
            f"{name} has the dimensions {listed(array.dims)}. It needs one of times, one of "
            "names and, for percentiles, one called 'percentile', each with its coordinate."
        )
    if "percentile" in array.dims:
        array = array.stack(_both=("percentile", others[0]))
    return array.transpose(time[0], ...).to_pandas()


def _percentile_level(columns: pd.MultiIndex, name: str) -> int:
    named = [i for i, level in enumerate(columns.names) if plain(level) == "percentile"]
    numeric = [i for i, level in enumerate(columns.levels) if level.dtype.kind in "iuf"]
    if columns.nlevels != 2 or len(named or numeric) != 1:
        raise InputError(f"{name}: its columns need two levels, one of them named 'percentile'.")
    return (named or numeric)[0]


def _percentile(name: str, label: object) -> float:
    found = re.fullmatch(r"[pP]?(\d+(?:[.,]\d+)?) ?%?", str(label).strip())
    if not found:
        raise InputError(f"{name}: '{label}' is not a percentile. Write it like 10, P10 or 10%.")
    return float(found[1].replace(",", "."))


def _by_time(table: Table, values: pd.DataFrame, times: pd.Series) -> pd.DataFrame:
    if (again := times.duplicated()).any():
        line = again.idxmax()
        mend = "Keep only the day-ahead issue" if "issue time" in table else "Remove one"
        raise table.error(line, f"the time {times[line]} UTC comes twice. {mend}.")
    index = pd.DatetimeIndex(times, name="time").as_unit("ns")
    return values.set_axis(index).sort_index()


def _widen(table: Table, values: pd.DataFrame, times: pd.Series) -> pd.DataFrame:
    """Put side by side the rows of a table that has a `percentile` column."""
    labels = table.text("percentile")
    levels = labels.map({label: _percentile(table.name, label) for label in labels.unique()})
    parts = {
        level: _by_time(table, rows, times[rows.index]) for level, rows in values.groupby(levels)
    }
    wide = pd.concat(parts, axis=1, sort=True)
    for row, column in np.argwhere(wide.isna().to_numpy())[:1]:
        raise InputError(
            f"{table.name}: {wide.index[row]} UTC has no row for percentile "
            f"{wide.columns[column][0]:g}. Give every percentile at every time."
        )
    return wide


def _checked_percentiles(values: pd.DataFrame, name: str) -> pd.DataFrame:
    levels, columns = sorted(values.columns.unique(0)), values.columns.unique(1)
    if len(levels) < 2 or not 1 < levels[-1] <= 100:
        raise InputError(
            f"{name} has the percentiles {listed(levels)}. Give two or more, from 0 to 100."
        )
    every = pd.MultiIndex.from_product([levels, columns], names=["percentile", "column"])
    for level, column in every.difference(values.columns)[:1]:
        raise InputError(f"{name}: column '{column}' lacks the percentile {level:g}.")
    values = values.reindex(columns=every)
    cube = values.to_numpy().reshape(len(values), len(levels), len(columns))
    for row, level, column in np.argwhere(np.diff(cube, axis=1) < -1e-6)[:1]:
        raise InputError(
            f"{name}: at {values.index[row]} UTC, percentile {levels[level]:g} of "
            f"'{columns[column]}' is above percentile {levels[level + 1]:g}. They must not cross."
        )
    return values

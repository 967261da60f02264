"""Read each row of a series: the keys that place it, and its MW."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats
from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers import headers
from flexplugin.inputs.readers.day_rows import unfolded
from flexplugin.inputs.readers.formats import Source, is_netcdf, open_series
from flexplugin.inputs.readers.hints import doubt_title, doubt_unzoned
from flexplugin.inputs.readers.layout import NAMES, Layout, find_layout
from flexplugin.inputs.readers.names import match
from flexplugin.inputs.readers.request import Request, Role
from flexplugin.inputs.readers.stamps import read_times
from flexplugin.inputs.readers.steps import usual_step
from flexplugin.inputs.readers.table import Table, is_blank
from flexplugin.inputs.readers.time_columns import TimeColumns, find_times
from flexplugin.inputs.readers.units import in_megawatts


@dataclass(frozen=True)
class Rows:
    """Each part is indexed by line."""

    table: Table
    times: TimeColumns
    keys: pd.DataFrame | None  # `time`, and any `percentile` and `column`; None if unreadable
    values: pd.DataFrame  # MW, with NaN for a faulty cell; by percentile too, if headers have any
    long: bool  # its rows name the components


def read_rows(source: Source, request: Request, role: Role) -> Rows:
    table, levels, choices = _open(source, request, role)
    times = find_times(table, request.names)
    if (by_time := unfolded(table, times, request)) is not None:
        table, levels = by_time, np.full(by_time.cells.shape[1], np.nan)
        times = find_times(table, request.names)
    level = table.header(*headers.LEVELS)
    moment = [*times.used, *filter(None, [level])]
    placing = [*times.stamp, *filter(None, (times.issue, level, table.header(*NAMES)))]
    table = _filled_down(table, placing)
    spare = ~table.cells.columns.isin([*moment, *times.others]) | np.isfinite(levels)
    layout = find_layout(table, moment, np.flatnonzero(spare).tolist(), role, request, choices)
    keys = request.problems.attempt(_keys, layout, times, level, request)
    if keys is not None and layout.partial:
        layout, keys = _without_blank_ends(layout, keys, request)
    hourly = keys is None or usual_step(keys["time"]) == pd.Timedelta(hours=1)
    values = _values(layout, levels, hourly, request)
    if times.others:
        request.note(
            f"{table.name}: times are read from {listed(times.stamp)}, not {listed(times.others)}."
        )
    doubt_title(layout, times, request)
    if is_netcdf(source):
        doubt_unzoned(table, times, request)
    return Rows(layout.table, times, keys, values, long=layout.name is not None)


def _open(source: Source, request: Request, role: Role) -> tuple[Table, Floats, str]:
    name, opened, choices = open_series(source, request.name, request.spelling.decimal)
    if isinstance(opened, Table):
        table, levels = headers.from_cells(opened)
    else:
        table, levels = headers.from_frame(opened, name)
        table = replace(table, decimal=request.spelling.decimal)
    if table.cells.empty:
        raise InputError(f"{table.name} has no rows of data.")
    if role != "actual":
        table, levels = headers.split_percentiles(table, levels, request.taken)
    first, *others = table.cells.columns
    if not first and "" in others:  # a column of MW may have no name either
        table = replace(table, cells=table.cells.set_axis(["time", *others], axis=1))
    if "period" in table and table.header("respondent", "subba"):
        # The EIA's API leaves this unsaid.
        said = {table.header("period"): "period (hour ending, UTC)"}
        table = replace(table, cells=table.cells.rename(columns=said))
    return table, levels, choices


def _filled_down(table: Table, keys: list[str]) -> Table:
    """Where several columns place a row, merged cells leave blanks that mean "as above"."""
    if len(keys) < 2 or table.cells.columns[table.cells.columns.isin(keys)].has_duplicates:
        return table
    cells = table.cells.copy(deep=False)
    for key in keys:
        if cells[key].dtype == object and (blank := (cells[key] == "").to_numpy(bool)).any():
            above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
            cells[key] = cells[key].to_numpy()[above]
    return replace(table, cells=cells)


def _keys(layout: Layout, times: TimeColumns, level: str | None, request: Request) -> pd.DataFrame:
    table, keys = layout.table, {}
    if level:
        keys["percentile"] = headers.percentiles_of(table.cells[level], table.name, level)
        table.refuse(keys["percentile"].isna(), level, "is not a percentile.")
    if layout.name:
        names = table.text(layout.name)
        known = match(names.unique(), request.known)
        keys["column"] = names.map({one: known.get(one, one) for one in names.unique()})
    return pd.DataFrame({"time": read_times(table, times, request, list(keys.values())), **keys})


def _without_blank_ends(
    layout: Layout, keys: pd.DataFrame, request: Request
) -> tuple[Layout, pd.DataFrame]:
    """A table of both actuals and forecasts runs on after the last actual."""
    table, times = layout.table, keys["time"]
    cells = table.cells.iloc[:, [column.at for column in layout.values]]
    if not any(cells.loc[end].map(is_blank).all() for end in (times.idxmin(), times.idxmax())):
        return layout, keys
    if (filled := times[~cells.map(is_blank).all(axis=1)]).empty:
        return layout, keys
    first, last = filled.min(), filled.max()
    request.note(
        f"{table.name}: '{layout.values[0].spellings[0]}' is read from {first} to {last} UTC, and "
        "is blank at its other times."
    )
    inside = times.between(first, last)
    return replace(layout, table=table.rows(inside)), keys[inside]


def _values(layout: Layout, levels: Floats, hourly: bool, request: Request) -> pd.DataFrame:
    table, places = layout.table, [column.at for column in layout.values]
    values, faults = table.parsed(table.cells.iloc[:, places], symbols=False)
    request.problems.errors.extend(faults)
    factors = [
        in_megawatts(column.unit or "MW", f"{table.name}: column '{column.name}'", hourly)
        for column in layout.values
    ]
    values = values if set(factors) == {1} else values * factors
    if layout.unit and not any(column.unit for column in layout.values):
        units = table.text(layout.unit)
        by_unit = {unit: in_megawatts(unit, table.name, hourly) for unit in units.unique()}
        values = values.mul(units.map(by_unit), axis=0)
    names = pd.Index([column.name for column in layout.values], dtype=object)
    return values.set_axis(_labels(table.name, names, levels[places]), axis=1)


def _labels(name: str, columns: pd.Index, levels: Floats) -> pd.Index:
    if (bare := np.isnan(levels)).any() and not bare.all():
        raise InputError(
            f"{name}: column {listed(columns[bare])} has no percentile, but others do. "
            "Call it P50 if it is the median, or remove it."
        )
    labels = columns if bare.all() else pd.MultiIndex.from_arrays([levels, columns])
    if labels.has_duplicates:
        twice = listed(labels[labels.duplicated()].unique())
        raise InputError(f"{name} has the column {twice} twice. Remove one.")
    return labels

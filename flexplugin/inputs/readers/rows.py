"""Tell a series' columns apart: those that place a row, and those that hold MW."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from flexplugin.arrays import Bools, Floats
from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers import headers
from flexplugin.inputs.readers.formats import Source, is_netcdf, open_source
from flexplugin.inputs.readers.names import match, plain, suggestion
from flexplugin.inputs.readers.parse_options import ParseOptions
from flexplugin.inputs.readers.problems import Doubt, Problems, refuse
from flexplugin.inputs.readers.stamps import filled_down, read_times, time_headers
from flexplugin.inputs.readers.table import REMARKS, Table, cell_text, is_blank
from flexplugin.inputs.readers.units import in_megawatts, split_unit

_NAMES = ("name", "generator", "unit", "site", "zone", "area", "region", "bus", "carrier")


@dataclass(frozen=True)
class Request:
    """How to read a series, and where to put what is wrong with it."""

    spelling: ParseOptions
    name: str = "table"  # stands in messages for a table in memory
    columns: Sequence[str] | None = None  # the others are not read
    known: Collection[str] = ()  # names that a header may have, whatever they look like
    zone_assumed: bool = False  # the time zone is the study's, not one given for this series
    problems: Problems = field(default_factory=Problems)

    @property
    def taken(self) -> set[str]:
        """The known names and the chosen columns, as `plain` spells them."""
        return set(map(plain, [*self.known, *(self.columns or ())]))


@dataclass(frozen=True)
class Rows:
    """Each part is indexed by line."""

    table: Table
    keys: pd.DataFrame | None  # `time`, and any `percentile` and `column`; None if unreadable
    values: pd.DataFrame  # MW, with NaN for a faulty cell; by percentile too, if headers have any
    long: bool  # its rows name the components


def read_rows(source: Source, request: Request, *, forecast: bool) -> Rows:
    table, levels = _open(source, request, forecast)
    times = time_headers(table)
    level, name = table.header(*headers.LEVELS), _name_header(table, times, request)
    others = [header for header in (level, name) if header]
    table = filled_down(table, others)
    wanted = ~table.cells.columns.isin([*times, *others, table.header(*REMARKS)])
    wanted |= np.isfinite(levels)
    values = _values(table, wanted, levels, request if not name else replace(request, columns=None))
    keys = request.problems.attempt(_keys, table, request.spelling, level, name)
    if keys is not None and name and request.columns:
        chosen = _chosen(table.name, request.columns, keys["column"].unique())
        keys = keys[keys["column"].isin(chosen)]
        values = values.loc[keys.index]
    if request.zone_assumed and request.spelling.timezone != "UTC" and is_netcdf(source):
        request.problems.notes.extend(_unzoned(table, request.spelling))
    return Rows(table, keys, values, long=name is not None)


def _open(source: Source, request: Request, forecast: bool) -> tuple[Table, Floats]:
    name, opened = open_source(source, request.name, request.spelling.decimal)
    if isinstance(opened, Table):
        table, levels = headers.from_cells(opened)
    else:
        table, levels = headers.from_frame(opened, name)
        table = replace(table, decimal=request.spelling.decimal)
    if table.cells.empty:
        raise InputError(f"{table.name} has no rows of data.")
    if forecast:
        table, levels = headers.split_percentiles(table, levels, request.taken)
    first, *others = table.cells.columns
    if not first and "" in others:  # a column of MW may have no name either
        table = replace(table, cells=table.cells.set_axis(["time", *others], axis=1))
    return table, levels


def _name_header(table: Table, times: list[str], request: Request) -> str | None:
    """The column that names the component of each row, in a table with one column of MW."""
    header = table.header(*_NAMES)
    beside = [*times, header, table.header(*headers.LEVELS), table.header(*REMARKS)]
    if header is None or (~table.cells.columns.isin(beside)).sum() != 1:
        return None
    return None if plain(header) in request.taken else header


def _keys(
    table: Table, spelling: ParseOptions, level: str | None, name: str | None
) -> pd.DataFrame:
    keys = {}
    if level:
        keys["percentile"] = headers.percentiles_of(table.cells[level], table.name, level)
        table.refuse(keys["percentile"].isna(), level, "is not a percentile.")
    if name:
        keys["column"] = table.text(name)
    return pd.DataFrame({"time": read_times(table, spelling), **keys})


def _values(table: Table, wanted: Bools, levels: Floats, request: Request) -> pd.DataFrame:
    taken = request.taken
    stated = [(h, None) if plain(h) in taken else split_unit(h) for h in table.cells.columns]
    names = pd.Index([name for name, _ in stated], dtype=object)
    if request.columns is not None:
        wanted = wanted & names.isin(_chosen(table.name, request.columns, names[wanted]))
    words = [at for at in np.flatnonzero(wanted) if plain(names[at]) not in taken]
    words = [at for at in words if _is_words(table.cells.iloc[:, at])]
    if 0 < len(words) < wanted.sum():
        wanted = wanted & ~np.isin(np.arange(len(names)), words)
        note = f"{table.name}: column {listed(names[words])} holds only words, and is not read."
        request.problems.notes.append(note)
    if not wanted.any():
        raise InputError(f"{table.name} needs a column of times, then at least one of MW.")
    values, faults = table.parsed(table.cells.loc[:, wanted])
    request.problems.errors.extend(faults)
    factors = [
        in_megawatts(stated[at][1] or "MW", f"{table.name}: column '{names[at]}'")
        for at in np.flatnonzero(wanted)
    ]
    values = values if set(factors) == {1} else values * factors
    return values.set_axis(_labels(table.name, names[wanted], levels[wanted]), axis=1)


def _is_words(cells: pd.Series) -> bool:
    if cells.dtype.kind in "iuf" or not isinstance(cells.iloc[0], str):
        return False
    if any(re.match(r"\W*\d", cell_text(cell)) for cell in cells):
        return False
    return any(re.match(r"[^\W\d]", str(cell)) and not is_blank(cell) for cell in cells)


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


def _chosen(name: str, columns: Sequence[str], present: Collection[str]) -> list[str]:
    found = match(columns, present)
    missing = [column for column in columns if column not in found]
    refuse([f"{name} has no column '{lost}'.{suggestion(lost, present)}" for lost in missing])
    return list(found.values())


def _unzoned(table: Table, spelling: ParseOptions) -> list[str]:
    """NetCDF's convention is UTC, but xarray writes a local clock's times in the same way."""
    if any(isinstance(kind, pd.DatetimeTZDtype) for kind in table.cells.dtypes):
        return []
    return [
        Doubt(
            f"{table.name} states no time zone, so its times are read in {spelling.timezone}. "
            "Give its entry a timezone, such as UTC, to settle that."
        )
    ]

"""The snapshots of a CSV folder, and the snapshot that each row of a series belongs to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa

from flexplugin.arrays import Ints
from flexplugin.errors import InputError
from flexplugin.inputs.readers.problems import Doubt
from flexplugin.inputs.readers.pypsa_csv import cells
from flexplugin.inputs.readers.pypsa_csv.spelling import meanings, unread_columns
from flexplugin.inputs.readers.table import Table

_WEIGHTINGS = ("objective", "stores", "generators")
_TIMES = ("timestep", "snapshot", "snapshots")
_SNAPSHOT_COLUMNS = {
    "period": "year",
    **dict.fromkeys(_TIMES, "UTC"),
    **dict.fromkeys((*_WEIGHTINGS, "weightings"), "hours"),
}


@dataclass(frozen=True)
class Snapshots:
    times: pd.Index
    keys: pd.Index  # the key column of snapshots.csv, by which PyPSA's series name their rows

    def rows(self, series: Table) -> Ints:
        """The row of the series for each snapshot."""
        header = key_header(series)
        given = cells.snapshots(series, header)
        lines = series.cells.index
        series.refuse(pd.Series(given.duplicated(), lines), header, "comes twice.")
        known = self.times if isinstance(given, pd.DatetimeIndex) else self.keys
        if isinstance(known, pd.DatetimeIndex) and given.dtype.kind == "i":
            known = pd.RangeIndex(len(known)) + min(given.min(), 1)
        if isinstance(known, pd.MultiIndex):
            known = known.get_level_values(1)
        unknown = pd.Series(~given.isin(known), lines)
        series.refuse(unknown, header, "is not in snapshots.csv.")
        rows = given.get_indexer(known)
        if (rows < 0).any():
            raise InputError(f"{series.name} has no row for snapshot {self.times[rows < 0][0]}.")
        return rows


def key_header(table: Table) -> str:
    """The column that labels the rows. PyPSA writes it first, and mostly without a name."""
    return "" if "" in table.cells else table.header("snapshot") or table.cells.columns[0]


def set_snapshots(
    network: pypsa.Network, table: Table, periods: Table | None
) -> tuple[Snapshots, list[str]]:
    """Also returns the notes on the two tables."""
    first = key_header(table)
    columns = _columns(table, _SNAPSHOT_COLUMNS)
    header = next((columns[name] for name in _TIMES if name in columns), first)
    times, keys = cells.snapshots(table, header), cells.snapshots(table, first)
    if times.empty:
        raise InputError(f"{table.name} has no rows.")
    in_time = isinstance(times, pd.DatetimeIndex)
    if "period" in columns:
        times = pd.MultiIndex.from_arrays([table.numbers(columns["period"]).astype(int), times])
    table.refuse(pd.Series(times.duplicated(), table.cells.index), header, "comes twice.")
    order = times.argsort() if in_time else np.arange(len(times))
    network.set_snapshots(times[order])
    notes = unread_columns(table, table.cells.columns.difference([first, *columns.values()]))
    for name in _WEIGHTINGS:
        given = columns.get(name) or columns.get("weightings")
        weightings = table.numbers(given, np.nan) if given else table.numbers(name, 1.0)
        network.snapshot_weightings[name] = weightings.fillna(1.0).to_numpy()[order]
        if len(blank := weightings.index[weightings.isna()]):
            notes.append(Doubt(table.at(blank, f"{given} has no value, and counts as 1.")))
    if periods is not None and not periods.cells.empty:
        notes += _weigh_periods(network, periods)
    return Snapshots(network.snapshots, keys[order]), notes


def _weigh_periods(network: pypsa.Network, table: Table) -> list[str]:
    columns = _columns(table, {"period": "year", "objective": "", "years": "years"})
    key = columns.get("period", table.cells.columns[0])
    years = table.numbers(key).astype(int)
    for name in ("objective", "years"):
        weightings = table.numbers(columns.get(name, name), 1.0).set_axis(years)
        network.investment_period_weightings[name] = weightings
    return unread_columns(table, table.cells.columns.difference([key, *columns.values()]))


def _columns(table: Table, units: dict[str, str]) -> dict[str, str]:
    """The header of each of these columns that the table has."""
    found = meanings(table.name, table.cells.columns, units, units)
    return {name: header for header, name in found.items()}

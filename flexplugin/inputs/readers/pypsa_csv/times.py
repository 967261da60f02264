"""The snapshots of a CSV folder, and the snapshot that each row of a series belongs to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa

from flexplugin.arrays import Ints
from flexplugin.errors import InputError
from flexplugin.inputs.readers.pypsa_csv import cells
from flexplugin.inputs.readers.table import Table

_WEIGHTINGS = ("objective", "stores", "generators")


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


def set_snapshots(network: pypsa.Network, table: Table, periods: Table | None) -> Snapshots:
    first = key_header(table)
    header = table.header("timestep", "snapshot", "snapshots") or first
    times, keys = cells.snapshots(table, header), cells.snapshots(table, first)
    if times.empty:
        raise InputError(f"{table.name} has no rows.")
    in_time = isinstance(times, pd.DatetimeIndex)
    if "period" in table:
        times = pd.MultiIndex.from_arrays([table.numbers("period").astype(int), times])
    table.refuse(pd.Series(times.duplicated(), table.cells.index), header, "comes twice.")
    order = times.argsort() if in_time else np.arange(len(times))
    network.set_snapshots(times[order])
    for name in _WEIGHTINGS:
        weightings = table.numbers(table.header(name, "weightings") or name, 1.0)
        network.snapshot_weightings[name] = weightings.to_numpy()[order]
    if periods is not None and not periods.cells.empty:
        years = periods.numbers(periods.cells.columns[0]).astype(int)
        for name in ("objective", "years"):
            weightings = periods.numbers(name, 1.0).set_axis(years)
            network.investment_period_weightings[name] = weightings
    return Snapshots(network.snapshots, keys[order])

"""Congestion revenue rights in arrays, and what they pay."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.errors import InputError
from flexplugin.grid.grid import Grid
from flexplugin.grid.topology import Topology
from flexplugin.inputs.study.hedges import MarketName, Right
from flexplugin.simulation.hedging.names import bus_positions

MARKETS: tuple[str, ...] = get_args(MarketName)


@dataclass(frozen=True)
class Rights:
    source: Ints
    sink: Ints
    mw: Floats
    option: Bools
    market: Ints  # position in MARKETS
    price: Floats  # $/MW per hour

    def __getitem__(self, which: Bools | slice) -> "Rights":
        return Rights(**{name: values[which] for name, values in vars(self).items()})

    def settle_in(self, market: str) -> Bools:
        return self.market == MARKETS.index(market)

    def cut_off(self, topology: Topology) -> Bools:
        """Which have no branches between their source and their sink."""
        return topology.island[self.source] != topology.island[self.sink]

    def payout(self, lmp: Floats) -> Floats:
        """$/h (time, right) at these prices (time, bus)."""
        spread = lmp[:, self.sink] - lmp[:, self.source]
        return self.mw * np.where(self.option, spread.clip(0), spread)


def locate(entries: Sequence[Right], grid: Grid, table: str = "rights") -> Rights:
    """Place the rights on the grid, and refuse those that it cannot carry at all."""
    rights = Rights(
        source=bus_positions(entries, table, "source", grid.buses),
        sink=bus_positions(entries, table, "sink", grid.buses),
        mw=np.array([entry.mw for entry in entries], dtype=float),
        option=np.array([entry.kind == "option" for entry in entries], dtype=bool),
        market=np.array([MARKETS.index(entry.market) for entry in entries], dtype=int),
        price=np.array([entry.price for entry in entries], dtype=float),
    )
    # Zero MW pass, as derating leaves them where a lost line has split an island.
    stranded = np.flatnonzero(rights.cut_off(grid.topology) & (rights.mw > 0))
    if len(stranded):
        entry = entries[stranded[0]]
        raise InputError(
            f"{table}[{stranded[0] + 1}]: no lines or transformers join '{entry.source}' to "
            f"'{entry.sink}'. A right must stay within one island, and links carry none."
        )
    return rights

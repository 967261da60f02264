"""The simultaneous feasibility test: can the grid carry all rights at once?"""

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats
from flexplugin.grid.grid import Grid
from flexplugin.grid.topology import Topology
from flexplugin.simulation.hedging.rights import MARKETS, Rights

TOLERANCE = 1e-5  # MW; above the solver's, so that an auction's awards pass
_BATCH = 256  # rights whose flows are held at once


def rating(grid: Grid) -> Floats:
    """Each branch's lowest limit, since a right holds at all times."""
    return grid.branches.limit.min(axis=0)


def usage(rights: Rights, topology: Topology) -> Floats:
    """(right, direction, branch): the capacity that one MW takes, forward and backward.

    An option frees none, because its holder does not pay when the price difference turns.
    """
    each = np.arange(len(rights.mw))
    injection = np.zeros((len(each), len(topology.island)))
    injection[each, rights.source], injection[each, rights.sink] = 1, -1
    flow = topology.flows(injection)
    flow[abs(flow) < 1e-11] = 0  # rounding error, which a branch rated zero would not forgive
    used = np.stack([flow, -flow], axis=1)
    used[rights.option] = used[rights.option].clip(0)
    return used


def loading(rights: Rights, topology: Topology) -> Floats:
    """MW (direction, branch) that the rights take together."""
    total = np.zeros((2, len(topology.susceptance)))
    for start in range(0, len(rights.mw), _BATCH):
        batch = rights[start : start + _BATCH]
        total += np.tensordot(batch.mw, usage(batch, topology), axes=1)
    return total


def loading_table(rights: Rights, grid: Grid) -> pd.DataFrame:
    forward, backward = loading(rights, grid.topology)
    limit = rating(grid)
    excess = np.maximum(forward, backward) - limit
    overload = np.where(excess > TOLERANCE, excess, 0.0)
    columns = {"forward": forward, "backward": backward, "limit": limit, "overload": overload}
    return pd.DataFrame(columns, grid.branches.names.rename("branch"))


def violation(rights: Rights, grid: Grid, markets: tuple[str, ...] = MARKETS) -> str:
    """A sentence on the worst overload, or none if the rights are feasible.

    Each market's rights are tested alone: counterflow paid at other prices funds nothing.
    """
    for market in markets:
        table = loading_table(rights[rights.settle_in(market)], grid).query("overload > 0")
        if len(table):
            worst = table.iloc[table["overload"].argmax()]
            others = f", and overload {len(table) - 1} more" if len(table) > 1 else ""
            return (
                f"The {market} rights are not simultaneously feasible: they put "
                f"{worst['limit'] + worst['overload']:.7g} MW on branch '{worst.name}', "
                f"whose limit is {worst['limit']:.7g} MW{others}."
            )
    return ""

"""Take branches out of the grid, and cut rights to what it can still carry."""

from dataclasses import replace

import numpy as np

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.grid.components import Branches
from flexplugin.grid.grid import Grid
from flexplugin.grid.topology import Topology
from flexplugin.simulation.hedging.feasibility import TOLERANCE, loading, rating
from flexplugin.simulation.hedging.rights import MARKETS, Rights


def without(grid: Grid, lost: Bools) -> Grid:
    bus0, bus1 = _ends(grid.topology)
    kept = ~lost
    return replace(
        grid,
        topology=Topology(len(grid.buses), bus0[kept], bus1[kept], grid.topology.susceptance[kept]),
        branches=Branches(grid.branches.names[kept], grid.branches.limit[:, kept]),
    )


def derated(rights: Rights, grid: Grid) -> Floats:
    """Each right's MW after a pro-rata cut. One whose ends are no longer joined keeps none."""
    rights = replace(rights, mw=np.where(rights.cut_off(grid.topology), 0.0, rights.mw))
    shares = np.array([_share(rights[rights.settle_in(market)], grid) for market in MARKETS])
    return rights.mw * shares[rights.market, grid.topology.island[rights.source]]


def _share(rights: Rights, grid: Grid) -> Floats:
    """By island, the largest common share of the rights that is feasible."""
    topology, limit = grid.topology, rating(grid)
    load = loading(rights, topology).max(axis=0)
    over = load > limit + TOLERANCE
    share = np.ones(topology.islands)
    np.minimum.at(share, topology.island[_ends(topology)[0][over]], limit[over] / load[over])
    return share


def _ends(topology: Topology) -> tuple[Ints, Ints]:
    bus, incidence = np.arange(len(topology.island)), topology.incidence
    return (incidence > 0) @ bus, (incidence < 0) @ bus

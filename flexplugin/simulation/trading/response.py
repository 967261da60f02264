"""How much of a change in virtual demand would change the commitment that binds real time."""

import numpy as np
import xarray as xr

from flexplugin.arrays import Bools, Floats
from flexplugin.grid.grid import Grid
from flexplugin.simulation.stages.envelope import can_run

_SHORTEST_RUN = 3  # hours over which a start is taken to be spread, at least
_MOST, _SOME = 1e6, 1e-3  # MW
_CENT = 0.01


def capacity_added(grid: Grid, market: xr.Dataset, slow: Bools, changes: Floats) -> Floats:
    """MW (hour, change) of `slow` units that the merit order would add for each change in demand.

    Output from a unit that is on line already, or that real time can start, adds nothing.
    """
    units, cost = grid.generators, grid.curves.cost
    p, on = market["p"].values, (market["status"].values > 0) | ~units.committable
    top = grid.full(units.p_max).clip(max=_MOST) * can_run(grid)
    start = units.hot_cost / units.min_up.clip(_SHORTEST_RUN)
    room = (top - p).clip(0)
    offer = (cost(top) + np.where(on, -cost(p), start)) / room.clip(_SOME)
    # Room that is cheaper than the price at its bus is held for reserve.
    room *= ~on | (offer > market["lmp"].values[:, units.bus] - _CENT)
    up = _in_turn(offer, room, slow & ~on, changes.clip(0))

    floor = np.where(units.committable & ~units.must_run, 0, grid.full(units.p_min).clip(-_MOST))
    saving = cost(p) / abs(p).clip(_SOME)
    return up - _in_turn(-saving, (p - floor).clip(0), slow & on, -changes.clip(max=0))


def _in_turn(rank: Floats, mw: Floats, counts: Bools, amounts: Floats) -> Floats:
    """Of each amount, taken from the units in the order of their rank, the MW that count."""
    order = np.argsort(rank, axis=1, kind="stable")
    taken, counted = (
        np.pad(np.take_along_axis(each, order, axis=1).cumsum(axis=1), ((0, 0), (1, 0)))
        for each in (mw, mw * counts)
    )
    return np.array([np.interp(*hour) for hour in zip(amounts, taken, counted, strict=True)])

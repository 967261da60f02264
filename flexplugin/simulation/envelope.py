"""Output bounds that keep a unit able to meet what is due beyond a short look-ahead."""

from dataclasses import replace

import numpy as np

from flexplugin.arrays import Bools, Floats
from flexplugin.grid.grid import Grid
from flexplugin.grid.state import State


def within_envelope(grid: Grid, status: Bools, which: Bools) -> Grid:
    """Narrow some units' bounds so that they can ramp to each later stop, derate and minimum."""
    units = grid.generators
    p_max = grid.full(units.p_max)
    p_min = np.minimum(units.p_min, p_max)
    stops = status & ~np.vstack([status[1:], status[-1:]])
    last = np.where(stops, np.clip(units.stop_limit, p_min, p_max), p_max)
    widest = p_max.max(axis=0) - p_min.min(axis=0)
    down, up = (
        grid.full(np.minimum(ramp * grid.step, widest)) for ramp in (units.ramp_down, units.ramp_up)
    )
    highest = np.maximum(_reachable(np.where(status, last, np.inf), down), p_min)
    lowest = np.minimum(-_reachable(np.where(status, -p_min, np.inf), up), highest)
    narrowed = which & status & ~units.uncertain
    return grid.with_generators(
        p_min=np.where(narrowed, np.where(lowest > p_min + 1e-7, lowest, p_min), units.p_min),
        p_max=np.where(narrowed & (highest < p_max - 1e-7), highest, p_max),
    )


def _reachable(bound: Floats, ramp: Floats) -> Floats:
    """The highest value at each step from which every later bound can be met."""
    descent = ramp.cumsum(axis=0)
    return np.minimum.accumulate((bound + descent)[::-1], axis=0)[::-1] - descent


def derated(state: State, grid: Grid) -> State:
    """The state from which the first step's bounds can be reached: a derate outranks a ramp."""
    units = grid.generators
    least = np.minimum(units.p_min[0], units.p_max[0]) - units.ramp_up[0] * grid.step
    most = units.p_max[0] + units.ramp_down[0] * grid.step
    return replace(state, output=np.where(state.status, state.output.clip(least, most), 0))

"""Output bounds that keep a unit able to meet what is due beyond a short look-ahead."""

from dataclasses import replace

import numpy as np

from flexplugin.arrays import Bools, Floats
from flexplugin.grid.grid import Grid
from flexplugin.grid.state import State

_TOLERANCE = 1e-5  # MW


def within_envelope(grid: Grid, status: Bools, which: Bools) -> Grid:
    """Narrow some units' bounds so that they can ramp to each later stop, derate and minimum."""
    units, (lowest, highest) = grid.generators, _envelope(grid, status)
    narrowed = which & status & ~units.uncertain
    return grid.with_generators(
        p_min=np.where(narrowed, lowest, units.p_min),
        p_max=np.where(narrowed, highest, units.p_max),
    )


def derated(grid: Grid, state: State, status: Bools) -> tuple[Grid, State]:
    """A grid and a state in which units that are on as in `status` can keep to their bounds.

    A bound outranks a ramp limit, but only by as much as no earlier ramping could make up for.
    """
    units, (lowest, highest) = grid.generators, _envelope(grid, status)
    on = status & ~units.uncertain
    up, down = units.ramp_up[0] * grid.step, units.ramp_down[0] * grid.step
    least = np.minimum(units.p_min, units.p_max)
    output = state.output.clip(least[0] - up, units.p_max[0] + down)
    in_time = output.clip(lowest[0] - up, highest[0] + down)
    output = np.where(on[0] & (abs(in_time - output) > _TOLERANCE), in_time, output)
    stays_on = on[1:] & on[:-1]
    grid = grid.with_generators(
        p_min=np.where(on, least, units.p_min),  # held on through an outage of part of an hour
        leeway_up=_beyond(units.ramp_up, np.diff(lowest, axis=0) * stays_on, grid.step),
        leeway_down=_beyond(units.ramp_down, -np.diff(highest, axis=0) * stays_on, grid.step),
    )
    # An outage ends the minimum up time, which would otherwise call the unit back after it.
    cut_short = units.min_up - status.argmin(axis=0) * grid.step
    hours = np.where(state.status & ~status.all(axis=0), state.hours.clip(cut_short), state.hours)
    return grid, replace(state, hours=hours, output=np.where(state.status, output, 0))


def can_run(grid: Grid) -> Bools:
    """(time, unit): the available output reaches the minimum."""
    return grid.full(grid.generators.p_min <= grid.generators.p_max + 1e-6)


def steps_until(event: Bools) -> Floats:
    """(time, unit): how many steps until `event` next holds."""
    step = np.arange(len(event))[:, None]
    return np.minimum.accumulate(np.where(event, step, np.inf)[::-1], axis=0)[::-1] - step


def _beyond(ramp: Floats, move: Floats, hours: float) -> Floats:
    """By how much `move` MW, into each step after the first, is beyond the ramp limit."""
    excess = np.pad(move, ((1, 0), (0, 0))) / hours - ramp
    return np.where(excess * hours > _TOLERANCE, excess, 0)


def _envelope(grid: Grid, status: Bools) -> tuple[Floats, Floats]:
    """The least and the most output from which the later bounds can be reached."""
    units = grid.generators
    p_max = grid.full(units.p_max)
    p_min = np.minimum(units.p_min, p_max)
    stops = status & ~np.vstack([status[1:], status[-1:]])
    last = np.where(stops, np.clip(units.stop_limit, p_min, p_max), p_max)
    widest = p_max.max(axis=0) - p_min.min(axis=0)
    down, up = (
        grid.full(np.minimum(ramp * grid.step, widest)) for ramp in (units.ramp_down, units.ramp_up)
    )
    # Where the bounds themselves jump, no unit need move further ahead of the jump than they do.
    down = down + _beyond(down, p_min[:-1] - last[1:], 1)
    up = up + _beyond(up, p_min[1:] - p_max[:-1], 1)
    highest = np.maximum(_reachable(np.where(status, last, np.inf), down), p_min)
    lowest = np.minimum(-_reachable(np.where(status, -p_min, np.inf), up), highest)
    return (
        np.where(lowest > p_min + 1e-7, lowest, p_min),
        np.where(highest < p_max - 1e-7, highest, p_max),
    )


def _reachable(bound: Floats, ramp: Floats) -> Floats:
    """The highest value at each step from which every later bound can be met."""
    descent = ramp.cumsum(axis=0)
    return np.minimum.accumulate((bound + descent)[::-1], axis=0)[::-1] - descent

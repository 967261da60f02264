"""Spread the stops that an hourly schedule puts at one instant."""

import numpy as np

from flexplugin.arrays import Bools, Floats
from flexplugin.grid.state import State
from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.simulation.stages.envelope import can_run, steps_until

_SHARE = 0.5  # of one step's ramp; the rest is for load and weather, and for units that are full


def stop_in_turn(inputs: DayInputs, scheduled: Bools, state: State) -> Bools:
    """The status (time, unit), with some stops put off to later commitment steps of their hour.

    A unit goes off line from its minimum output. Where more would go at once than the others can
    take over in a step, load would be shed for no reason but the schedule's resolution.
    """
    grid, units, rules = inputs.grid, inputs.grid.generators, inputs.settings.real_time
    status, able = scheduled.copy(), can_run(grid)
    stride, rest = rules.commitment_step // rules.step, grid.steps_in(units.min_down)
    floor, ceiling = grid.full(units.p_min), grid.full(units.p_max)
    rise = np.minimum(units.ramp_up * grid.step, ceiling - floor).clip(0) * ~units.variable
    to_start = steps_until(scheduled)
    for first in range(0, len(status), inputs.per_hour):
        before = status[first - 1] if first else state.status
        waiting, last = before & ~status[first], min(first + inputs.per_hour, len(status)) - stride
        for step in range(first, last, stride):
            later = step + stride
            may_wait = waiting & able[step:later].all(axis=0) & (to_start[step] >= stride + rest)
            room = _SHARE * rise[step] @ scheduled[step] - floor[step] @ (waiting & ~may_wait)
            waiting = _beyond(floor[step], may_wait, room, turns=(last - step) // stride + 1)
            status[step:later] |= waiting
    return status


def _beyond(mw: Floats, which: Bools, room: float, turns: int) -> Bools:
    """Those that wait: the smallest, once the room or an even part of all the turns is used."""
    order = np.flatnonzero(which)[np.argsort(-mw[which], kind="stable")]
    gone = mw[order].cumsum()
    waits = np.zeros_like(which)
    waits[order] = (gone > room) & (gone - mw[order] >= mw[order].sum() / turns) & (mw[order] > 0)
    return waits

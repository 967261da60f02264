"""Rules of ramping, and of the first and last step on line."""

from collections.abc import Iterator

import numpy as np

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.audit.commitment import outage_due
from flexplugin.audit.findings import MW, Excess
from flexplugin.audit.stages import StoredStage


def ramps(stage: StoredStage) -> Iterator[Excess]:
    names, units, bounds = stage.inputs.generators.names, stage.inputs.units, stage.bounds
    on, was_on, p = stage.on, stage.was_on, stage["p"]
    was = stage.before(p, stage.initial.p)
    running = on & was_on & ~np.isnan(was)
    up = np.where(running, p - was - bounds.ramp_up * stage.hours, 0)
    down = np.where(running, was - p - bounds.ramp_down * stage.hours, 0)
    start = np.where(on & ~was_on, p - units.start_limit, 0)
    stop = np.where(was_on & ~on & ~np.isnan(was), was - units.stop_limit, 0)
    beyond = np.where(stage.failed, 0, [up, down, start, stop])  # a trip keeps to no limit
    suspects = np.flatnonzero((beyond > MW).any(axis=(0, 1)))
    if len(suspects):
        beyond[:, :, suspects] -= _forced(stage, suspects)
    rules = ("ramp_up", "ramp_down", "start_limit", "stop_limit")
    yield from (Excess(rule, names, size) for rule, size in zip(rules, beyond, strict=True))


def _forced(stage: StoredStage, which: Ints) -> Floats:
    """The MW beyond each of the four limits that some units' bounds leave no way to avoid."""
    units, steps = stage.inputs.units, len(stage.on)
    can_run, due = ~stage.ahead.outage[:, which], outage_due(stage)[:, which]
    on = np.vstack([stage.on[:, which], can_run[steps:]])
    rise, fall, lowest = _moves(stage, which, on, due)
    # A unit that is too high for a derate when the day begins may stop instead of staying on,
    # if that takes it no further beyond its limits.
    staying = _moves(stage, which, can_run, due)[1][0]
    stopping = _moves(stage, which, on, np.ones_like(due))[1][0]
    fall[0] = np.maximum(fall[0], np.minimum(staying, stopping))
    stop = np.roll(stage.ahead.floor[:, which], 1, axis=0) - units.stop_limit[which]
    stop[0] = np.where(due[0], np.inf, staying)  # an outage at once leaves no time to come down
    return np.stack([rise, fall, lowest - units.start_limit[which], stop])[:, :steps].clip(0)


def _moves(stage: StoredStage, which: Ints, on: Bools, due: Bools) -> tuple[Floats, Floats, Floats]:
    """The rise and the fall beyond the ramp that cannot be avoided, and the least output.

    A stop counts as a bound only where it is `due`.
    """
    ahead, stop_limit = stage.ahead, stage.inputs.units.stop_limit[which]
    floor, p_max = ahead.floor[:, which], ahead.p_max[:, which]
    up, down = (ramp[:, which] * stage.hours for ramp in (ahead.ramp_up, ahead.ramp_down))
    last = np.vstack([~on[1:] & due[1:], np.zeros_like(on[0])])
    ceiling = np.where(last, np.clip(stop_limit, floor, p_max), p_max)
    highest = _in_time(floor, ceiling, down, on)
    lowest = np.minimum(-_in_time(-ceiling, -floor, up, on), highest)
    initial = np.where(stage.initial.status > 0.5, stage.initial.p, np.nan)[which]
    rise = _unavoidable(-highest, -lowest, up, on, -initial)
    return rise, _unavoidable(lowest, highest, down, on, initial), lowest


def _in_time(floor: Floats, ceiling: Floats, ramp: Floats, on: Bools) -> Floats:
    """The most output from which every later ceiling can be met, but no less than the floor."""
    highest = ceiling.copy()
    for step in range(len(on) - 2, -1, -1):
        reach = np.where(on[step + 1], highest[step + 1] + ramp[step + 1], np.inf)
        highest[step] = np.maximum(np.minimum(highest[step], reach), floor[step])
    return highest


def _unavoidable(lowest: Floats, highest: Floats, ramp: Floats, on: Bools, first: Floats) -> Floats:
    """The fall beyond the ramp of a unit that has kept as low as it could since the day began."""
    beyond, least = np.zeros(on.shape), np.where(np.isnan(first), -np.inf, first)
    for step in range(len(on)):
        least = least - ramp[step]
        beyond[step] = least - highest[step]
        least = np.where(on[step], least.clip(lowest[step], highest[step]), -np.inf)
    return beyond

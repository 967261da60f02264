"""Rules of ramping, and of the first and last step on line."""

from collections.abc import Iterator

import numpy as np

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.audit.commitment import outage_due
from flexplugin.audit.findings import MW, Excess
from flexplugin.audit.stages import Stage


def ramps(stage: Stage) -> Iterator[Excess]:
    names, units, bounds = stage.inputs.generators.names, stage.inputs.units, stage.bounds
    on, was_on, p = stage.on, stage.was_on, stage["p"]
    was = stage.before(p, stage.initial.p)
    running = on & was_on & ~np.isnan(was)
    up = np.where(running, p - was - bounds.ramp_up * stage.hours, 0)
    down = np.where(running, was - p - bounds.ramp_down * stage.hours, 0)
    start = np.where(on & ~was_on, p - units.start_limit, 0)
    stop = np.where(was_on & ~on & ~np.isnan(was), was - units.stop_limit, 0)
    beyond = np.stack([up, down, start, stop])
    suspects = np.flatnonzero((beyond > MW).any(axis=(0, 1)))
    if len(suspects):
        beyond[:, :, suspects] -= _forced(stage, suspects)
    rules = ("ramp_up", "ramp_down", "start_limit", "stop_limit")
    yield from (Excess(rule, names, size) for rule, size in zip(rules, beyond, strict=True))


def _forced(stage: Stage, which: Ints) -> Floats:
    """The MW beyond each of the four limits that some units' bounds leave no way to avoid."""
    ahead, units, steps = stage.ahead, stage.inputs.units, len(stage.on)
    on = np.vstack([stage.on, ~ahead.outage[steps:]])[:, which]
    floor, p_max = ahead.floor[:, which], ahead.p_max[:, which]
    up, down = (ramp[:, which] * stage.hours for ramp in (ahead.ramp_up, ahead.ramp_down))
    due, stop_limit = outage_due(stage)[:, which], units.stop_limit[which]
    last = np.vstack([~on[1:] & due[1:], np.zeros_like(on[0])])
    ceiling = np.where(last, np.clip(stop_limit, floor, p_max), p_max)
    highest = _in_time(floor, ceiling, down, on)
    lowest = np.minimum(-_in_time(-ceiling, -floor, up, on), highest)
    initial = np.where(stage.initial.status > 0.5, stage.initial.p, np.nan)[which]
    fall = _unavoidable(lowest, highest, down, on, initial)
    rise = _unavoidable(-highest, -lowest, up, on, -initial)
    # An outage that begins with the day leaves no time to come down.
    least = np.vstack([np.where(due[0], np.inf, -np.inf), floor[:-1]])
    stop = np.where(np.isfinite(stop_limit), least, 0) - stop_limit
    return np.stack([rise, fall, lowest - units.start_limit[which], stop])[:, :steps].clip(0)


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

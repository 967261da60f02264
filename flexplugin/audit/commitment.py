"""Rules of generators' status and output range."""

from collections.abc import Iterator

import numpy as np

from flexplugin.arrays import Bools, Floats
from flexplugin.audit.findings import HOURS, Excess, outside
from flexplugin.audit.stages import StoredStage


def limits(stage: StoredStage) -> Iterator[Excess]:
    names, units, bounds = stage.inputs.generators.names, stage.inputs.units, stage.bounds
    lowest, highest = (np.where(stage.on, bound, 0) for bound in (bounds.floor, bounds.p_max))
    yield Excess("generator_limit", names, outside(stage["p"], lowest, highest))
    resting = ~stage.was_on & (stage.held[:-1] < np.ceil(units.min_down - HOURS) - HOURS)
    excused = stage.hourly(np.logical_or, bounds.outage) | (resting & ~stage.on)
    always_on = ~units.committable | (units.must_run & ~excused)
    out = stage.hourly(np.logical_and, stage.ahead.outage)[: len(stage.on)] & units.committable
    yield Excess("status", names, abs(stage["status"] - ((stage.on | always_on) & ~out)), 0)


def minimum_times(stage: StoredStage, market: StoredStage) -> Iterator[Excess]:
    names, units, held = stage.inputs.generators.names, stage.inputs.units, stage.held[:-1]
    early = np.where(stage.was_on & ~stage.on, units.min_up - held, 0)
    if (early > HOURS).any():
        early[_cut_short(stage, market)] = 0
    yield Excess("min_up_time", names, early, HOURS)
    early = np.where(stage.on & ~stage.was_on, units.min_down - held, 0)
    yield Excess("min_down_time", names, early, HOURS)


def slow_units(real_time: StoredStage, market: StoredStage) -> Iterator[Excess]:
    """They start only as scheduled or ordered, and stop no sooner and at most an hour later."""
    scheduled, lately = (_by_step(real_time, status) for status in (market.on, market.was_on))
    on, was_on, units = real_time.on, real_time.was_on, real_time.inputs.units
    if "reliability_status" in real_time.data:
        ordered = real_time["reliability_status"] > 0
        hourly = ordered & ~_by_step(real_time, market["reliability_status"] > 0) & on & ~was_on
        early = np.where(hourly, units.start_time - real_time["reliability_notice"], 0)
        yield Excess("reliability_notice", real_time.inputs.generators.names, early, HOURS)
        scheduled = scheduled | ordered
    wrong = np.where(on, ~scheduled & ~(was_on & lately), scheduled & was_on & ~real_time.failed)
    unplanned = wrong & ~units.fast
    yield Excess("slow_unit", real_time.inputs.generators.names, unplanned * 1.0, 0)


def hours_until(event: Bools, hours: float) -> Floats:
    """(time, unit): how long until `event` next holds, in steps of so many hours."""
    step = np.arange(len(event))[:, None]
    following = np.minimum.accumulate(np.where(event, step, np.inf)[::-1], axis=0)[::-1]
    return (following - step) * hours


def outage_due(stage: StoredStage) -> Bools:
    """An outage begins within the hour from each step. The market stops a unit on the hour."""
    return hours_until(stage.ahead.outage, stage.hours) < 1 - HOURS


def _cut_short(stage: StoredStage, market: StoredStage) -> Bools:
    """Where an outage ends a minimum up time, at once or to let an added unit rest in time."""
    units, steps = stage.inputs.units, len(stage.on)
    excused = outage_due(stage)[:steps]
    if stage is market:
        return excused
    # The schedule is not stored beyond the day, so a start may be due as soon as that ends.
    scheduled = np.vstack([_by_step(stage, market.on), np.ones_like(units.fast)])
    to_start = hours_until(scheduled, stage.hours)[:steps]
    to_outage = hours_until(stage.ahead.outage, stage.hours)[:steps]
    resting = (to_start > 0) & (np.maximum(to_start, to_outage) <= units.min_down + HOURS)
    return excused | (units.fast & resting)


def _by_step(stage: StoredStage, hourly: Bools) -> Bools:
    return hourly[np.arange(len(stage.on)) // stage.per_hour]

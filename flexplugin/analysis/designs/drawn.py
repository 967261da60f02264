"""A tree from a study's forecasts: days are told apart by how far their forecasts miss."""

from collections.abc import Iterator, Sequence
from datetime import date
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from flexplugin.analysis.designs.branching import Branching
from flexplugin.analysis.designs.fleet import Fleet
from flexplugin.analysis.designs.hour import Hour, fleet_at
from flexplugin.arrays import Floats
from flexplugin.errors import InputError
from flexplugin.inputs.study.durations import HOUR
from flexplugin.inputs.study.study import Study
from flexplugin.inputs.timeline.selection import weighted_days
from flexplugin.inputs.timeline.timeline import Timeline

_DRAWS = 16  # for each outcome, which is their mean


def drawn_hours(
    study: Study, days: Any, hours: Sequence[int] | None, day_types: int, outcomes: int
) -> tuple[Branching, list[Hour]]:
    shape = _count("day_types", day_types), _count("outcomes", outcomes)
    clock, timeline = _clock(hours), Timeline(study)
    if not timeline.forecasts.members["uncertain"].any():
        raise InputError("The study has no forecasts. Give a series a `forecast` or an `error`.")
    found: list[Hour] = []
    for day, weight in weighted_days(timeline, study.days if days is None else days).items():
        fleets = dict(_day(timeline, day, clock, shape))
        start, end = timeline.covered(day)
        total = weight * ((end - start) / HOUR)
        found += [Hour(time, total / len(fleets), fleet) for time, fleet in fleets.items()]
    if not found:
        raise InputError("The data cover none of these hours on these days.")
    size = day_types * outcomes
    labels = pd.RangeIndex(1, day_types + 1), pd.RangeIndex(1, size + 1)
    return Branching(*labels, np.arange(size) // outcomes, np.full(size, 1 / size)), found


def _day(
    timeline: Timeline, day: date, clock: list[int], shape: tuple[int, int]
) -> Iterator[tuple[pd.Timestamp, Fleet]]:
    start, end = timeline.covered(day)
    if end - start < HOUR:
        return
    window = start, start + HOUR * ((end - start) // HOUR), HOUR
    outlook, draw = timeline.forecasts.outlook(*window), timeline.forecasts.draws(*window)
    draws = np.array([draw(number) for number in range(shape[0] * shape[1] * _DRAWS)])
    net = outlook.load_shares.sum(axis=1) - outlook.generator_shares.sum(axis=1)
    values = _grouped(draws, (draws - outlook.central) @ net, shape)
    grid = timeline.sampled(outlook.times, HOUR)
    local = outlook.times.tz_localize("UTC").tz_convert(timeline.settings.timezone)
    for step in np.flatnonzero(local.hour.isin(clock)).tolist():
        available = pd.DataFrame(values[step] @ outlook.generator_shares, None, outlook.generators)
        load = pd.DataFrame(values[step] @ outlook.load_shares, None, outlook.loads)
        yield outlook.times[step], fleet_at(grid, step, available, load)


def _grouped(draws: Floats, error: Floats, shape: tuple[int, int]) -> Floats:
    """MW (hour, outcome, column), from draws (draw, hour, column) and their error in net load."""
    hours = np.arange(error.shape[1])[:, None, None]
    by_risk = np.argsort((error**2).sum(axis=1), kind="stable").reshape(shape[0], -1)
    by_error = np.argsort(error.T[:, by_risk], axis=2, kind="stable")
    ordered = draws[np.take_along_axis(by_risk[None], by_error, axis=2), hours]
    return ordered.reshape(len(hours), shape[0] * shape[1], _DRAWS, -1).mean(axis=2)


def _count(name: str, given: Any) -> int:
    if isinstance(given, bool) or not isinstance(given, Integral) or given < 1:
        raise InputError(f"{name} must be a whole number, 1 or more, not {given!r}.")
    return int(given)


def _clock(hours: Any) -> list[int]:
    given = range(24) if hours is None else hours
    clock = list(given) if pd.api.types.is_list_like(given) else []
    if not clock or any(hour not in range(24) for hour in clock):
        raise InputError(f"hours must be a list of hours of the day, from 0 to 23, not {hours!r}.")
    return clock

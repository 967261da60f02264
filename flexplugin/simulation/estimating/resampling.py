"""An estimate that takes its days and replays from runs that are already there."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats
from flexplugin.simulation.estimating.course import Course, Goal
from flexplugin.simulation.estimating.design import (
    SCREENED,
    days_in,
    first_sizes,
    kinds_of,
    picks,
    replays_in,
)
from flexplugin.simulation.estimating.sample import COST, DayEstimate, Sample


class KnownDay(NamedTuple):
    """A day's equally likely draws, each both screened and replayed."""

    screened: Floats  # $ (draw, case)
    replayed: Floats
    penalty: Floats  # by draw, in the baseline's screen
    spare: Floats


def resampled(
    prospects: pd.DataFrame,
    days: Mapping[date, KnownDay],
    cases: Sequence[str],
    goal: Goal,
    seed: int,
) -> tuple[Sample, Course]:
    """A day and a replay each count as a second. Each market has one solution, so no gap counts."""
    kinds = kinds_of(prospects, [seed])
    course, found = Course(first_sizes(kinds)), dict[tuple[date, int], DayEstimate]()

    def of_day(day: date, sets: int) -> DayEstimate:
        if (day, sets) not in found:
            known, rng = days[day], np.random.default_rng([seed, day.toordinal()])
            drawn = rng.integers(len(known.spare), size=SCREENED)
            picked = picks(known.penalty[drawn], known.spare[drawn], [seed], day)[:sets]
            screened, replayed = known.screened[drawn, None], known.replayed[drawn[picked], None]
            found[day, sets] = DayEstimate.of(screened, picked, replayed, np.zeros(len(cases)))
        return found[day, sets]

    while True:
        sizes = course.sizes
        estimates = [
            [of_day(day, size.sets) for day in kind.dates[: size.days]]
            for kind, size in zip(kinds, sizes, strict=True)
        ]
        sample = Sample(kinds, sizes, estimates, cases, [COST])
        course.day_seconds, course.replay_seconds = days_in(sizes), replays_in(sizes)
        course.advance(sample, goal)
        if course.ending:
            return sample, course

"""What plain sampling would take: random days, each simulated in full under one random draw."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from flexplugin.arrays import Floats
from flexplugin.simulation.estimating.course import Course, Goal
from flexplugin.simulation.estimating.design import days_in, replays_in
from flexplugin.simulation.estimating.sample import Sample

_CENT = 0.005


class PlainSampling(NamedTuple):
    draws: float  # of each case
    seconds: float


def plain_sampling(sample: Sample, course: Course, goal: Goal) -> PlainSampling:
    """For the widest of the estimate's margins, at the estimate's own CPU time per day and replay.

    It is given every advantage: it knows its variance, and clears no day's markets twice. Not a
    number while a round is unfinished, or if nothing is left to chance.
    """
    contrasts = sample.contrasts(goal.pairs)
    if course.ending is None or (margin := sample.interval(contrasts).margin[0].max()) < _CENT:
        return PlainSampling(math.nan, math.nan)
    count = sum(len(kind.dates) for kind in sample.kinds)
    between, within = variances(sample, contrasts)
    allowed = (margin / ndtri(0.975)) ** 2
    # With n draws the variance is count² / n * (within + between * the share of days left out).
    needed = np.maximum((within + between) / (allowed + count * between), within / allowed)
    draws = max(math.ceil(count**2 * needed.max()), 1)
    # A day's run as it happened takes as long as its one draw would.
    seconds = course.day_seconds * min(draws, count) / days_in(sample.sizes)
    seconds += course.replay_seconds * max(draws - count, 0) / replays_in(sample.sizes)
    return PlainSampling(draws, course.other_seconds + seconds)


def variances(sample: Sample, contrasts: Floats) -> tuple[Floats, Floats]:
    """By contrast of cost, over all days: that of a day's mean, and that of a draw about it."""
    strata = list(zip(sample.kinds, sample.days, strict=True))
    weights = [len(kind.dates) / len(own) for kind, own in strata for _ in own]
    days = [day for own in sample.days for day in own]
    means = np.array([contrasts @ day.mean[0] for day in days])
    between = np.average((means - np.average(means, 0, weights)) ** 2, 0, weights)
    within = np.average([(contrasts @ day.one_draw * contrasts).sum(1) for day in days], 0, weights)
    return between, within.clip(0)

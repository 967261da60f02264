"""One saving as a share of another, with its interval."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from flexplugin.arrays import Floats
from flexplugin.simulation.estimating.sample import Sample


class Ratio(NamedTuple):
    share: float
    low: float
    high: float


def ratio(sample: Sample, part: Floats, whole: Floats, confidence: float = 0.95) -> Ratio:
    """Of two contrasts of cost, with Fieller's interval.

    That holds each share for which the interval of part - share * whole holds zero. It has no ends
    if the interval of the whole holds zero too.
    """
    values, margins, _ = (each[0] for each in sample.interval(np.array([part, whole]), confidence))
    share = values[0] / values[1] if values[1] else math.nan
    if abs(values[1]) <= margins[1]:
        return Ratio(share, -math.inf, math.inf)

    def excess(step: float) -> float:
        rest = sample.interval((part - (share + step) * whole)[None], confidence)
        return float(abs(step * values[1]) - rest.margin[0, 0])

    def end(beyond: float) -> float:
        while excess(beyond) <= 0:
            beyond *= 2
        return float(share + brentq(excess, 0, beyond))

    return Ratio(share, end(-1), end(1))

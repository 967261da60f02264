"""Percentiles: the probability that each stands for, and the values between them."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from flexplugin.arrays import Floats
from flexplugin.errors import InputError

USUAL = (2.5, 10, 20, 35, 50, 65, 80, 90, 97.5)


def checked_percentiles(percentiles: Sequence[float]) -> Floats:
    values = np.asarray(percentiles, float)
    if not (values.size and np.all(np.diff(values, prepend=0, append=100) > 0)):
        raise InputError(
            f"The percentiles {values.tolist()} must ascend, and lie strictly between 0 and 100."
        )
    return values


def midpoint_probabilities(percentiles: Floats) -> Floats:
    """Each percentile takes the probability between the midpoints to its neighbours."""
    return np.diff((percentiles[:-1] + percentiles[1:]) / 2, prepend=0, append=100) / 100


def normal_scores(percentiles: Floats) -> Floats:
    """Standard normal quantiles. A stated minimum or maximum counts as one in ten thousand."""
    return ndtri(np.clip(percentiles / 100, 1e-4, 1 - 1e-4))


def interpolate(known: Floats, values: Floats, scores: Floats) -> Floats:
    """Values (..., known, column) at other normal scores (..., score, column or 1).

    Linear in the score, also past the ends, so a normal distribution is reproduced exactly.
    """
    below = np.clip(np.searchsorted(known, scores, side="right") - 1, 0, len(known) - 2)
    low, high = np.take_along_axis(values, below, -2), np.take_along_axis(values, below + 1, -2)
    return low + (high - low) * (scores - known[below]) / np.diff(known)[below]


def sample_percentiles(draws: Floats, percentiles: Floats) -> Floats:
    """Percentiles (percentile, column) of draws (draw, column).

    The k-th of n draws stands at k / (n + 1), the chance that a new draw falls below it.
    """
    ordered = np.sort(draws, axis=0)  # many times faster than np.percentile, for many columns
    last = len(draws) - 1
    position = np.clip(percentiles / 100 * (last + 2) - 1, 0, last)
    below = position.astype(int)
    low, high = ordered[below], ordered[np.minimum(below + 1, last)]
    return low + (high - low) * (position - below)[:, None]

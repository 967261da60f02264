"""Back-to-back intervals, given by their edges in nanoseconds of UTC."""

from typing import Any

import numpy as np
from scipy import sparse

from flexplugin.arrays import Floats, Ints

HOUR = 3_600_000_000_000


def nanoseconds(times: Any) -> Ints:
    return np.asarray(times).astype("datetime64[ns]").astype(np.int64)


def edges_of(times: Any) -> Ints:
    """Of evenly spaced starts. A lone one with no frequency stands for an hour."""
    starts = nanoseconds(times)
    if len(starts) > 1:
        return np.append(starts, 2 * starts[-1] - starts[-2])
    frequency = getattr(times, "freq", None)
    return np.append(starts, starts[0] + (frequency.nanos if frequency else HOUR))


def means(values: Floats, source: Ints, target: Ints) -> Floats:
    """The time-weighted mean of `values` over each target interval, which the source must cover."""
    cuts = np.union1d(target, source[(source > target[0]) & (source < target[-1])])
    row, column = (np.searchsorted(edges, cuts[:-1], "right") - 1 for edges in (target, source))
    first, stop = column[0], column[-1] + 1
    weights = np.diff(cuts) / np.diff(target)[row]
    overlap = sparse.csr_array((weights, (row, column - first)), (len(target) - 1, stop - first))
    return overlap @ values[first:stop]

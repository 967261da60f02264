"""How much of the error seen now is expected to remain later."""

import numpy as np

from flexplugin.arrays import Floats, Ints

LEADS = np.array([0, 1, 2, 3, 4, 6, 12, 24])  # hours
DEFAULT = np.array([1, 0.94, 0.84, 0.74, 0.65, 0.49, 0.21, 0])  # as for drawn forecasts


def fit_fading(errors: Floats, rows: Ints) -> Floats:
    """The autocorrelation at `LEADS` of `errors`, which fall in the hours `rows`; never rising."""
    if not np.any(errors):
        return DEFAULT
    hourly = np.full(rows.max() + 1, np.nan)
    hourly[rows] = errors
    kept = np.array([_correlation(hourly[:-lead], hourly[lead:]) for lead in LEADS[1:-1]])
    return np.minimum.accumulate(np.r_[1, kept.clip(0, 1), 0])


def _correlation(now: Floats, later: Floats) -> float:
    both = np.isfinite(now + later)
    now, later = now[both], later[both]
    size = np.sqrt((now @ now) * (later @ later))
    return now @ later / size if size else 0.0

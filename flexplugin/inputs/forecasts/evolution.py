"""A martingale model of how one profile's forecast evolves through a window.

The errors at the start of each hour are a weighted sum of independent shocks, one for each hour. A
shock is known once its hour has come. Synthetic intra-day forecasts reveal a part of it sooner.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from flexplugin.arrays import Floats
from flexplugin.inputs.forecasts.persistence import Persistence
from flexplugin.inputs.forecasts.regression import ratio

# By lead in hours, the share of a shock's variance that is known.
# docs/explanation/forecasts.md has the source.
FORETOLD = np.r_[1, np.interp(np.arange(1, 37), [6, 36], [0.17, 0])]
UNFORETOLD = np.array([1.0, 0.0])
ROUGHNESS = 1e-3  # of the variance is white noise, or a very smooth fit would magnify any kink


@dataclass(frozen=True)
class Evolution:
    columns: slice  # among those of all profiles
    per_hour: int  # steps
    smooth: bool  # whether errors move within the hour
    scale: Floats  # MW (hour, column) that standardise the errors
    persistence: Persistence
    variance: Floats  # by hour, that of the total's day-ahead error
    key: tuple[int, ...] | None  # seeds the synthetic intra-day forecasts, if there are any
    offset: Floats | float = 0.0  # MW (hour, column) of error that is known beforehand

    def issues(self, errors: Floats) -> Floats:
        """MW (issue, hour, column): the error expected at each hour, as each hour begins.

        `errors` are those of the whole window, by step and over the columns of all profiles.
        """
        errors = errors[:: self.per_hour, self.columns]
        scores = ratio(errors - self.offset, self.scale)
        shocks = linalg.solve_triangular(self._response, scores, lower=True)
        hour = np.arange(len(errors))
        lead = (hour - hour[:, None]).clip(0, len(self._known) - 1)
        expected = self.offset + self.scale * (self._response @ self._learnt(shocks)[hour, lead])
        return np.where(lead[:, :, None] == 0, errors, expected)

    def by_step(self, issue: Floats, now: int, stop: int) -> Floats:
        """One issue (hour, column), over some steps."""
        hour, step = np.divmod(np.arange(now, stop), self.per_hour)
        rise = issue[np.minimum(hour + 1, len(issue) - 1)] - issue[hour]
        return issue[hour] + (self.smooth * step / self.per_hour)[:, None] * rise

    def remaining(self, hour: int) -> Floats:
        """From this hour on, the share of `variance` which its issue leaves."""
        response = self._response[hour:, hour:]
        lead = np.arange(len(response)).clip(max=len(self._known) - 1)
        return response**2 @ (1 - self._known[lead])

    @property
    def _known(self) -> Floats:
        return UNFORETOLD if self.key is None else FORETOLD

    @cached_property
    def _response(self) -> Floats:
        """(hour, shock): the standardised errors that each shock causes. A night has none."""
        lit = self.scale.any(axis=1)
        correlation = linalg.toeplitz(self.persistence.autocorrelation(len(self.scale))) * (
            1 - ROUGHNESS
        )
        correlation *= np.outer(lit, lit)
        np.fill_diagonal(correlation, 1)
        return np.linalg.cholesky(correlation)

    def _learnt(self, shocks: Floats) -> Floats:
        """(hour, lead, column): the expectation of each shock, so many hours before it.

        That is a Brownian motion in the known share, tied down so that it ends at the shock.
        """
        known, mixing = self._known[:, None], self.persistence.mixing
        if self.key is None:
            return known * shocks[:, None]
        shape = len(shocks), len(known), len(mixing)
        news = np.random.default_rng(self.key).standard_normal(shape) @ mixing
        news *= np.sqrt(-np.diff(known, axis=0, append=0))
        motion = news[:, ::-1].cumsum(axis=1)[:, ::-1]
        return motion + known * (shocks[:, None] - motion[:, :1])

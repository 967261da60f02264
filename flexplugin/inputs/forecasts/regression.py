"""Bias and spread of a point forecast, by column, hour of day and forecast level."""

from dataclasses import dataclass

import numpy as np

from flexplugin.arrays import Floats, Ints

PRIOR_DAYS = 20  # pulls the spread toward one that ignores the level
NARROWEST = 0.3  # of the hour's mean spread


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """The quotient, and zero where the denominator is."""
    return numerator / np.where(denominator == 0, np.inf, denominator)


@dataclass(frozen=True)
class Terms:
    """The forecast level and its square, made uncorrelated and of unit size. All (24, column)."""

    lowest: Floats
    highest: Floats
    mean: Floats
    deviation: Floats
    skewness: Floats
    square_deviation: Floats

    @classmethod
    def of(cls, forecast: Floats) -> "Terms":
        lowest, highest, mean = forecast.min(axis=0), forecast.max(axis=0), forecast.mean(axis=0)
        deviation = np.where(highest - lowest > 1e-9, forecast.std(axis=0), 0)
        level = ratio(forecast - mean, deviation)
        skewness = np.mean(level * level * level, axis=0)
        square = (level * (level - skewness)).std(axis=0)
        # A forecast with only two values has no curvature, but for rounding.
        return cls(lowest, highest, mean, deviation, skewness, np.where(square > 1e-6, square, 0))

    def at(self, forecast: Floats, hour: Ints) -> tuple[Floats, Floats]:
        """Both terms. They stay flat beyond the levels that were seen."""
        seen = np.clip(forecast, self.lowest[hour], self.highest[hour])
        level = ratio(seen - self.mean[hour], self.deviation[hour])
        return level, ratio(level * (level - self.skewness[hour]) - 1, self.square_deviation[hour])


class ErrorRegression:
    """error = bias + spread x score, fitted to arrays (day, 24, column).

    The bias is linear in the forecast level. The spread is quadratic in it, because wind and solar
    are surest near zero and near capacity.
    """

    def __init__(self, forecast: Floats, error: Floats, *, biased: bool) -> None:
        days, hours = len(error), np.arange(24)
        self._terms = Terms.of(forecast)
        level, square = self._terms.at(forecast, hours)

        offset, slope = error.mean(axis=0), np.mean(error * level, axis=0)
        noise = (error - offset - slope * level).var(axis=0) / (days - 2)
        self._offset, self._slope = biased * _shrunk(offset, noise), biased * _shrunk(slope, noise)
        self.residuals = error - self._offset - self._slope * level

        size = np.abs(self.residuals)
        self._size = size.mean(axis=0)
        self._tilt = np.sum(size * level, axis=0) / (days + PRIOR_DAYS)
        self._bend = np.sum(size * square, axis=0) / (days + PRIOR_DAYS)
        # A new day misses by more than the days that the bias was fitted to.
        self.scores = ratio(self.residuals, self._spread(level, square, hours)) * (1 + 2 / days)

    def bias(self, forecast: Floats, hour: Ints) -> Floats:
        level, _ = self._terms.at(forecast, hour)
        return self._offset[hour] + self._slope[hour] * level

    def spread(self, forecast: Floats, hour: Ints) -> Floats:
        """The mean absolute error to expect, once the bias is removed."""
        return self._spread(*self._terms.at(forecast, hour), hour)

    def _spread(self, level: Floats, square: Floats, hour: Ints) -> Floats:
        fitted = self._size[hour] + self._tilt[hour] * level + self._bend[hour] * square
        return np.maximum(fitted, NARROWEST * self._size[hour])


def _shrunk(estimate: Floats, variance: Floats) -> Floats:
    """Drop what chance alone would explain, or a good forecast would be made worse."""
    return estimate * np.maximum(1 - ratio(variance, estimate**2), 0)

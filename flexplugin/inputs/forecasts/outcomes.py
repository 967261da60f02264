"""Other ways in which a window could have turned out, at the real-time step."""

import numpy as np

from flexplugin.arrays import Floats
from flexplugin.inputs.forecasts.distributions import Distribution
from flexplugin.inputs.forecasts.series import HOUR, Series, TimeAxis


def outcome(distribution: Distribution, grid: TimeAxis, key: tuple[int, ...]) -> Floats:
    """MW (time, column). Errors are drawn by the hour, and joined up where the actuals are."""
    source = distribution.source
    if not source.uncertain:
        return source.actual.on(grid)
    length = min(HOUR, grid.end - grid.start)
    hours = TimeAxis(grid.start, length, (grid.end - grid.start) // length)
    smooth = source.actual.interpolate or source.actual.grid.step < HOUR

    def at_step(hourly: Floats) -> Floats:
        padded = np.pad(hourly, ((0, 1), (0, 0)), mode="edge")  # for a last, partial hour
        return Series(hours.part(0, len(padded)), padded, source.capacity, smooth).on(grid)

    values = at_step(distribution.path(hours, key))
    if source.forecast.grid.step < HOUR:  # the forecast's shape within the hour is known
        values += distribution.central(grid) - at_step(distribution.central(hours))
    return values.clip(0, source.capacity)

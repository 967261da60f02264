"""Telling solar from wind and load by the series alone."""

import numpy as np

from flexplugin.arrays import Bools, Floats
from flexplugin.inputs.forecasts.series import HOUR, TimeAxis

SHORTEST_NIGHT = 3  # hours
ALWAYS = 0.98  # leaves room for a few stray readings


def has_nights(grid: TimeAxis, values: Floats) -> Bools:
    """Which columns are zero at the same hours of every day."""
    hour = np.arange(grid.size) * grid.step.value // HOUR.value % 24
    dark = [(values[hour == h] == 0).mean(axis=0) >= ALWAYS for h in np.unique(hour)]
    return np.sum(dark, axis=0) * max(grid.step / HOUR, 1) >= SHORTEST_NIGHT

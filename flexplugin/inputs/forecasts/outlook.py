"""What the operator expects of one window, day ahead and as it unfolds."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from flexplugin.arrays import Bools, Floats
from flexplugin.inputs.forecasts.intraday import Issue


@dataclass(frozen=True)
class Outlook:
    """MW by time and column, over the columns of all profiles. By component: `values @ shares`."""

    times: pd.DatetimeIndex
    actual: Floats
    central: Floats  # the day-ahead forecast
    generators: pd.Index
    generator_shares: sparse.csr_array  # (column, generator)
    loads: pd.Index
    load_shares: sparse.csr_array  # (column, load)
    fading: Floats  # (lead in steps, column): the part of the present error that remains
    capacity: Floats  # by column
    solar: Bools  # by column
    issues: tuple[Issue, ...] = ()  # intra-day forecasts, oldest first for each column
    published: Floats | None = None  # the day-ahead forecast, where foresight has replaced it

    @property
    def day_ahead(self) -> Floats:
        """The forecast that all cases share, with foresight or without."""
        return self.central if self.published is None else self.published

    def foreseen(self) -> "Outlook":
        """Every stage sees the actuals."""
        none = np.zeros_like(self.fading)
        return replace(self, central=self.actual, fading=none, issues=(), published=self.day_ahead)

    def turning_out(self, actual: Floats) -> "Outlook":
        """With other actuals. The intra-day forecasts go, as they foretell the real ones."""
        return replace(self, actual=actual, issues=())

    def update(self, now: int, stop: int) -> Floats:
        """The actual at `now`, then up to `stop` the latest intra-day forecast issued by `now`.

        Where there is none, it is the day-ahead forecast, moved by the error at `now`.
        """
        if not 0 <= now < stop <= len(self.times):
            raise IndexError(f"Steps {now}..{stop} are not within 0..{len(self.times)}.")
        central = self.central[now:stop]
        error = (self.actual[now] - central[0]) * self.fading[: stop - now]
        # A solar error shrinks with the setting sun, and is gone at night.
        error *= np.where(self.solar, np.minimum(central / np.maximum(central[0], 1e-9), 1), 1)
        # A certain series may lie outside 0..capacity, and must pass unchanged.
        update = np.clip(
            central + error, np.minimum(central, 0), np.maximum(central, self.capacity)
        )
        for known, first, values, columns in self.issues:
            begin, end = max(first, now), min(first + len(values), stop)
            if known <= now and begin < end:
                update[begin - now : end - now, columns] = values[begin - first : end - first]
        update[0] = self.actual[now]
        return update

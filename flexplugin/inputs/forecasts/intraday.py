"""The user's intra-day forecasts, and the part of them that bears on a window."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats, Ints
from flexplugin.inputs.forecasts.series import HOUR, Series, TimeAxis


class Issue(NamedTuple):
    """One issue, in the steps of a window."""

    known: int  # the first step at whose start it has been issued
    first: int
    values: Floats  # MW (step from `first`, column)
    columns: slice  # among those of all profiles


@dataclass(frozen=True)
class Intraday:
    """Rows in order of issue and time. Issue k has the rows from `edges[k]` to `edges[k + 1]`."""

    issued: pd.DatetimeIndex
    edges: Ints
    times: pd.DatetimeIndex
    step: pd.Timedelta
    values: Floats
    capacity: Floats
    interpolate: bool = False

    @classmethod
    def of(cls, table: pd.DataFrame, capacity: Floats) -> "Intraday":
        issues, times = (table.index.get_level_values(level) for level in (0, 1))
        edges = np.flatnonzero(np.r_[True, issues[1:] != issues[:-1], True])
        values = table.to_numpy(float).clip(0, capacity)
        return cls(issues[edges[:-1]], edges, times, issue_step(table.index), values, capacity)

    def within(self, window: TimeAxis, offset: int) -> list[Issue]:
        """The issues that bear on the window, oldest first. Their columns begin at `offset`."""
        columns, found = slice(offset, offset + len(self.capacity)), []
        starts, ends = self.times[self.edges[:-1]], self.times[self.edges[1:] - 1] + self.step
        touching = (self.issued < window.end) & (starts < window.end) & (ends > window.start)
        for number in np.flatnonzero(touching):
            known = max(window.within(self.issued[number], window.end)[0], 0)
            first, stop = window.within(starts[number], min(ends[number], window.end))
            if (first := max(first, known)) < stop:
                # Each issue is interpolated alone, so that no later one shapes it.
                values = self.values[self.edges[number] : self.edges[number + 1]]
                grid = TimeAxis(starts[number], self.step, len(values))
                series = Series(grid, values, self.capacity, self.interpolate)
                found.append(Issue(known, first, series.on(window.part(first, stop)), columns))
        return found

    def latest(self) -> pd.Series:
        """Total MW by time, each from the last issue made before its interval ends."""
        issued = self.issued.repeat(np.diff(self.edges))
        totals = pd.Series(self.values.sum(axis=1), self.times)[issued < self.times + self.step]
        return totals.groupby(level=0).last()


def issue_step(index: pd.MultiIndex) -> pd.Timedelta:
    """The step within issues. Where each has only one time, the least between two times."""
    issues, times = (index.get_level_values(level) for level in (0, 1))
    steps = (times[1:] - times[:-1])[issues[1:] == issues[:-1]]
    if steps.empty:
        distinct = times.unique().sort_values()
        steps = distinct[1:] - distinct[:-1]
    return HOUR if steps.empty else steps.min()

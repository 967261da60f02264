"""One stored day of one case. Only the variables that a figure asks for are read."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from xarray.backends import NetCDF4DataStore

from flexplugin.arrays import Floats
from flexplugin.errors import InputError
from flexplugin.grid.grid import Grid, means
from flexplugin.inputs.study.durations import HOUR
from flexplugin.outputs.report.charts import Trace
from flexplugin.outputs.report.run import Run
from flexplugin.outputs.results.folder import day_file
from flexplugin.outputs.results.products import StoredDay


@dataclass(frozen=True)
class Clock:
    """Draws the series of one stage of a day, as means over `merged` of its steps."""

    start: pd.Timestamp  # local
    end: pd.Timestamp
    step: timedelta
    merged: int = 1

    @classmethod
    def of(cls, run: Run, day: date, step: timedelta, finest: timedelta) -> "Clock":
        zone = run.settings.timezone
        start, end = (t.tz_localize("UTC").tz_convert(zone) for t in run.timeline.covered(day))
        return cls(start, end, step, max(1, finest // step))

    @property
    def axis(self) -> dict[str, Any]:
        """A day on which the clocks change keeps its first offset, so that no hour is doubled."""
        changes = self.start.utcoffset() != (self.end - self.step).utcoffset()
        first = self.start.tz_localize(None)
        return {
            "title": f"Time, {self.start.tzname()}" + " all day" * changes,
            "type": "date",
            "range": [str(first), str(first + (self.end - self.start))],
            "tickformat": "%H:%M",
            "hoverformat": "%H:%M",
        }

    def line(
        self, name: str, values: Floats, colour: str, reduce: Any = None, **line: Any
    ) -> Trace:
        """Each value holds until the next. `reduce` is a ufunc that merges in place of the mean."""
        starts = np.arange(0, len(values), self.merged)
        values = (
            means(values[:, None], self.merged)[:, 0]
            if reduce is None
            else reduce.reduceat(values, starts)
        )
        return {
            "type": "scatter",
            "mode": "lines",
            "name": name,
            "x0": str(self.start.tz_localize(None)),
            "dx": self.merged * self.step // timedelta(milliseconds=1),
            "y": np.append(values, values[-1]),
            "line": {"color": colour, "width": 1.8, "shape": "hv"} | line,
        }

    def area(self, name: str, values: Floats, colour: str) -> list[Trace]:
        """Stacked away from zero: what is positive upward, and what is negative downward."""
        parts = {"above": values.clip(min=0), "below": values.clip(max=0)}
        return [
            self.line(name, part, colour, width=0) | {"stackgroup": side, "fillcolor": colour}
            for side, part in parts.items()
            if abs(part).max() >= 0.005
        ]

    def band(self, name: str, low: Floats, high: Floats, colour: str) -> list[Trace]:
        """Merged steps keep their extremes."""
        return [
            self.line(name, low, colour, np.minimum, width=0),
            self.line(name, high, colour, np.maximum, width=0)
            | {"fill": "tonexty", "fillcolor": colour},
        ]


class StageArrays:
    """The group `day_ahead` or `real_time`, as arrays."""

    def __init__(self, group: Any, clock: Clock, run: Run, dispatch_step: timedelta) -> None:
        self._group, self.clock, self._run, self._step = group, clock, run, dispatch_step
        self._read: dict[str, Floats] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._group.variables

    def __getitem__(self, name: str) -> Floats:
        if name not in self._read:
            self._read[name] = np.asarray(self._group[name][:], float)
        return self._read[name]

    def labels(self, dimension: str) -> list[str]:
        return list(self._group[dimension][:])

    @cached_property
    def grid(self) -> Grid:
        """The network's own series over the day, at this stage's step."""
        clock = self.clock
        steps = (clock.end - clock.start) // (step := self._step)
        times = pd.date_range(clock.start.tz_convert(None), periods=steps, freq=step)
        grid = self._run.timeline.sampled(times, step)
        return grid if clock.step == step else grid.coarsened(clock.step // step)


@dataclass(frozen=True)
class Day:
    run: Run
    case: str
    day_ahead: StageArrays
    real_time: StageArrays
    stored: StoredDay  # for the products' charts

    @property
    def per_hour(self) -> int:
        return HOUR // self.real_time.clock.step


@contextmanager
def open_day(run: Run, case: str, day: date, finest: timedelta = timedelta(0)) -> Iterator[Day]:
    """Real time is drawn in steps of at least `finest`."""
    path = day_file(run.results.path, day, case)
    try:
        file = netCDF4.Dataset(path)
    except OSError as error:
        raise InputError(f"{path}: not a readable result file ({error}).") from error
    with file:
        file.set_auto_mask(False)
        step = run.settings_of[case].real_time.step
        market, real_time = (
            StageArrays(file[group], Clock.of(run, day, own, finest), run, step)
            for group, own in (("day_ahead", HOUR), ("real_time", step))
        )
        stored = StoredDay(
            lambda group: xr.open_dataset(NetCDF4DataStore(file[group]), decode_timedelta=False)
        )
        yield Day(run, case, market, real_time, stored)

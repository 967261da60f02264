"""A study whose days depend on each other, and things that go wrong in its tasks."""

import os
import signal
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import flexplugin as fp
from flexplugin.simulation.running import runner, tasks


def town(days=3, **keys):
    """From 2 January, so that there is a warm-up. Every night ends in another state."""
    from small import OFF, battery, hours, one_bus, ramp, unit  # workers do without PyPSA

    time = np.arange(24 * (days + 1))
    load = pd.DataFrame({"load": 90 + 40 * np.sin(time / 5)}, hours(len(time)))
    peaker = unit(40, **OFF, p_min_pu=0.1, min_up_time=3, start_up_cost=50)
    n = one_bus(load["load"], A=unit(10, **ramp(0.2)), B=peaker, store=battery(5, 10))
    coords = {"time": load.index.values, "percentile": [10, 50, 90], "column": ["load"]}
    forecast = xr.DataArray(load.to_numpy()[:, None] + [[-6], [2], [8]], coords, list(coords))
    series = [{"component": "Load", "actual": load, "forecast": forecast}]
    span = f"2030-01-02/{load.index[-1].date()}"
    own = {"days": [span], "cases": ["bau"], "real_time": {"step": "1h"}, "solver": {"gap": 0.01}}
    return fp.Study(n, series=series, **own | keys)


def stored(folder):
    return sorted(f"{path.parent.name} {int(path.stem[-2:])}" for path in folder.glob("*/2*.nc"))


def assert_same(one, other):
    """Two folders hold the same files, to the last bit of every variable."""
    assert stored(one) == stored(other) != []
    for path in one.glob("*/2*.nc"):
        trees = (xr.load_datatree(folder / path.relative_to(one)) for folder in (one, other))
        xr.testing.assert_equal(*trees)
    assert (one / "summary.csv").read_text() == (other / "summary.csv").read_text()


def spy(monkeypatch):
    """The list to which tasks in this process add themselves."""
    calls = []

    def wrap(name, function):
        def wrapped(inputs, *arguments):
            calls.append(f"{name or arguments[0].name} {inputs.date.day}")
            return function(inputs, *arguments)

        return wrapped

    monkeypatch.setattr(runner, "warm_up", wrap("warm-up", runner.warm_up))
    monkeypatch.setattr(runner, "run_day", wrap(None, runner.run_day))
    return calls


@dataclass
class Mishap:
    """Stands in for a task, and strikes on one day of January in one case."""

    task: str
    day: int
    error: Exception | None = None  # else the process is killed
    once: Path | None = None
    case: str = "bau"
    __name__ = "mishap"

    def install(self, monkeypatch):
        monkeypatch.setattr(runner, self.task, self)

    def __call__(self, inputs, case, *arguments):
        if (inputs.date.day, case.name) == (self.day, self.case):
            if self.error:
                raise self.error
            if not (self.once and self.once.exists()):
                if self.once:
                    self.once.touch()
                os.kill(os.getpid(), signal.SIGKILL)
        return getattr(tasks, self.task)(inputs, case, *arguments)

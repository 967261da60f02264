"""The whole network in arrays, and its views in time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats, Ints
from flexplugin.grid.components import (
    Branches,
    Curves,
    Generators,
    Links,
    Loads,
    Portfolios,
    Storage,
)
from flexplugin.grid.contingencies import Contingencies
from flexplugin.grid.names import extended
from flexplugin.grid.topology import Topology

_PARTS = ("generators", "curves", "storage", "links", "loads", "branches")
_NO_PORTFOLIOS = Portfolios(np.empty(0, dtype=int), *np.empty((3, 0)))


@dataclass(frozen=True)
class Grid:
    times: pd.Index
    step: float  # hours
    buses: pd.Index
    zone: pd.Index
    topology: Topology
    generators: Generators
    curves: Curves
    storage: Storage
    links: Links
    loads: Loads
    branches: Branches
    contingencies: Contingencies | None = None  # given for N-1 security
    portfolios: Portfolios = _NO_PORTFOLIOS

    @property
    def varies(self) -> bool:
        """Whether anything changes in time."""
        return any(_series(getattr(self, part)) for part in _PARTS)

    @property
    def resources(self) -> pd.Index:
        """The generators, then the storage units."""
        return extended(self.generators.names, self.storage.names, "StorageUnit")

    @property
    def sellers(self) -> Ints:
        """The resources that may sell a product."""
        units = self.generators
        able = np.append(units.flexible & ~units.uncertain, self.storage.flexible)
        able[self.portfolios.unit] = True
        return np.flatnonzero(able)

    @property
    def resource_bus(self) -> Ints:
        return np.concatenate([self.generators.bus, self.storage.bus])

    @property
    def members(self) -> pd.Index:
        """The generators, then the loads: all that can belong to a buyer."""
        return extended(self.generators.names, self.loads.names, "Load")

    def net_load(self) -> Floats:
        """MW by time: load, less the available output of variable generators."""
        available = self.full(self.generators.p_max)[:, self.generators.variable]
        return self.full(self.loads.p).sum(axis=1) - available.sum(axis=1)

    def with_generators(self, **fields: Any) -> "Grid":
        return replace(self, generators=replace(self.generators, **fields))

    def with_portfolio_range(self, mw: Floats) -> "Grid":
        """Let portfolios move by `mw` (time, direction, portfolio). Later steps do not change."""
        units, mw = self.generators, mw[: len(self.times)]
        p_min, p_max = self.full(units.p_min).copy(), self.full(units.p_max).copy()
        p_max[: len(mw), self.portfolios.unit] = mw[:, 0]
        p_min[: len(mw), self.portfolios.unit] = -mw[:, 1]
        return self.with_generators(p_min=p_min, p_max=p_max)

    def with_load(self, p: Floats) -> "Grid":
        return replace(self, loads=replace(self.loads, p=p))

    def resampled(self, times: pd.Index, step: float, rule: Callable[[Floats], Floats]) -> "Grid":
        """The grid at other times, with `rule` applied to each series."""
        parts = {}
        for name in _PARTS:
            part = getattr(self, name)
            parts[name] = replace(part, **{k: rule(v) for k, v in _series(part).items()})
        return replace(self, times=times, step=step, **parts)

    def cut(self, start: int, stop: int) -> "Grid":
        return self.resampled(self.times[start:stop], self.step, lambda series: series[start:stop])

    def coarsened(self, steps: int) -> "Grid":
        """The means over each run of so many steps."""
        return self.resampled(
            self.times[::steps], self.step * steps, lambda series: means(series, steps)
        )

    def by_bus(self, values: Floats, bus: Ints) -> Floats:
        """Add up (time, component) values to (time, bus)."""
        steps, buses = len(values), len(self.buses)
        cell = np.arange(steps)[:, None] * buses + bus
        total = np.bincount(cell.ravel(), values.ravel(), steps * buses)
        return total.astype(float, copy=False).reshape(steps, buses)

    def full(self, series: Floats) -> Floats:
        """A field with a row for every step."""
        return np.broadcast_to(series, (len(self.times), series.shape[-1]))

    def contingency_overload(self, flows: Floats, steps: slice = slice(None)) -> dict[str, Floats]:
        """The variable of that name, which only a secured grid reports."""
        if self.contingencies is None:
            return {}
        limit = self.full(self.branches.limit)[steps]
        return {"contingency_overload": self.contingencies.overload(flows, limit)}

    def steps_in(self, hours: Floats | float) -> Ints:
        """Whole steps that cover a duration, at most one more than the grid has."""
        steps = np.ceil(np.asarray(hours) / self.step - 1e-6)
        return np.clip(steps, 0, len(self.times) + 1).astype(int)


def means(series: Floats, steps: int) -> Floats:
    """The mean of each run of rows; the last run may be short."""
    starts = np.arange(0, len(series), steps)
    return np.add.reduceat(series, starts) / np.diff(starts, append=len(series))[:, None]


def _series(part: Any) -> dict[str, Floats]:
    return {
        name: value
        for name, value in vars(part).items()
        if isinstance(value, np.ndarray) and value.ndim == 2 and len(value) > 1
    }

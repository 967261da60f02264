"""The forecast errors of many outcomes of one day, summed over the whole system."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats, Ints
from flexplugin.grid.grid import Grid, means
from flexplugin.inputs.forecasts.outlook import Outlook
from flexplugin.inputs.forecasts.pools import PoolLevels


class Errors(NamedTuple):
    """MW (outcome, hour) above the day-ahead forecast."""

    forced: Floats  # of generators whose output must be taken
    weather: Floats  # of those that can be curtailed
    load: Floats

    @classmethod
    def of_draws(cls, grid: Grid, outlook: Outlook, hourly: Floats, hours: int) -> "Errors":
        """`hourly` is MW (draw, hour, column) of the outlook, and may lack a last, partial hour."""
        whole, per_hour = min(hours, hourly.shape[1]), round(1 / grid.step)
        errors = hourly[:, :whole] - means(outlook.day_ahead, per_hour)[:whole]
        errors = np.pad(errors, ((0, 0), (0, hours - whole), (0, 0)))
        forced, weather = (outlook.generator_shares @ k for k in _kinds(grid, outlook.generators))
        return cls(errors @ forced, errors @ weather, errors @ outlook.load_shares.sum(axis=1))

    @classmethod
    def of_levels(cls, grid: Grid, levels: PoolLevels, hours: int) -> "Errors":
        """As in the auction, all pools reach the same level together."""
        levels, members = levels.first(hours), levels.members
        pools = levels.levels - (levels.probabilities @ levels.levels)[:, None]
        own = pools[..., levels.pools.get_indexer(members["pool"])] * levels.shares[:, None]
        own = np.pad(own.swapaxes(0, 1), ((0, 0), (0, hours - len(own)), (0, 0)))
        load = (members["component"] == "Load").to_numpy()
        forced, weather = _kinds(grid, members["name"][~load])
        return cls(own[..., ~load] @ forced, own[..., ~load] @ weather, -own[..., load].sum(axis=2))

    @classmethod
    def none(cls, outcomes: int, hours: int) -> "Errors":
        return cls(*np.zeros((3, outcomes, hours)))

    @property
    def rise(self) -> Floats:
        """In net load."""
        return self.load - self.forced - self.weather

    def pick(self, outcomes: Ints) -> "Errors":
        return Errors(*(mw[outcomes] for mw in self))


def _kinds(grid: Grid, names: pd.Index | pd.Series) -> Floats:
    """By name, 1 where an uncertain generator must be taken, and then where it need not be."""
    units = grid.generators
    kinds = np.stack([units.must_take, ~units.must_take]) & units.uncertain
    return kinds[:, units.names.get_indexer(pd.Index(names))] * 1.0

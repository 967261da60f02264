"""What stored energy is worth beyond the day-ahead horizon, in reservoirs and seasonal storage."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from flexplugin.arrays import Floats
from flexplugin.errors import InputError, listed
from flexplugin.grid.grid import Grid
from flexplugin.grid.state import State
from flexplugin.inputs.readers.names import suggestion

_BAND = 0.1  # of the mean price, on either side of the guide
_LEAST = 0.01  # $/MWh, so that nothing is spilled while there is room
_SEASONAL = 7 * 24  # hours at full power


class WaterValue(NamedTuple):
    """By storage unit; NaN where it has none. Prices are $ per MWh that the unit could deliver."""

    guide: Floats  # MWh, the level at which the price changes
    below: Floats
    above: Floats


def water_value(
    grid: Grid,
    initial: State,
    stated: float | Mapping[str, float] | None,
    mean_price: Callable[[], float],
) -> WaterValue:
    """By default, a little under the study's mean price, so that water displaces dearer fuel.

    Cyclic storage is drawn back to its initial level: below that, it is a little over the mean.
    """
    storage = grid.storage
    long = storage.energy_max > _SEASONAL * storage.dispatch_max.max(axis=0, initial=0)
    refilled = (storage.inflow > 0).any(axis=0) | (long & (storage.store_max > 0).any(axis=0))
    # Fuel is paid for as it is burnt, and set levels say what to keep.
    valued = refilled & ~storage.fuel & ~_has_set_levels(grid)
    price = np.where(valued, _for_all(stated), np.nan)
    if isinstance(stated, Mapping):
        if unknown := [name for name in stated if name not in storage.names]:
            hint = suggestion(unknown[0], storage.names)
            raise InputError(f"day_ahead.water_value: {listed(unknown)} is no storage unit.{hint}")
        price[storage.names.get_indexer(list(stated))] = list(stated.values())
    default = valued & np.isnan(price)
    mean = max(mean_price(), 0) if default.any() else 0
    below, above = (np.where(default, mean * (1 + side), price) for side in (_BAND, -_BAND))
    return WaterValue(initial.energy * storage.cyclic, below.clip(_LEAST), above.clip(_LEAST))


def _for_all(stated: float | Mapping[str, float] | None) -> float:
    return np.nan if stated is None or isinstance(stated, Mapping) else stated


def _has_set_levels(grid: Grid) -> Floats:
    given = grid.storage.set_levels
    if given is None:
        return np.zeros(len(grid.storage.names), dtype=bool)
    return given.by_snapshot.notna().any().to_numpy() | ~np.isnan(given.constant)

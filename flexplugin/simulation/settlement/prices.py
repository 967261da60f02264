"""Nodal prices, split into energy and congestion and averaged over zones."""

import numpy as np
import pandas as pd
import xarray as xr

from flexplugin.arrays import Floats, Ints
from flexplugin.grid.grid import Grid
from flexplugin.model.market.variables import dataset


def with_price_parts(grid: Grid, market: xr.Dataset) -> xr.Dataset:
    """Weights are each interval's demand. Buses with no zone form the zone 'other'."""
    lmp, island = market["lmp"].values, grid.topology.island
    load = grid.by_bus(market["load_p"].values, grid.loads.bus).clip(0)
    zone, zones = pd.factorize(grid.zone.where(grid.zone != "", "other"))
    energy = _weighted(lmp, load, island)[:, island]
    parts = dataset(
        {"time": market["time"].values, "bus": grid.buses, "zone": zones},
        lmp_energy=energy,
        lmp_congestion=(lmp - energy).round(9) + 0.0,  # exactly zero where nothing binds
        zonal_price=_weighted(lmp, load, zone),
    )
    return market.assign(parts.data_vars)


def _weighted(lmp: Floats, load: Floats, group: Ints) -> Floats:
    """(time, group). A group with no load takes the plain mean of its buses."""

    def totals(values: Floats) -> Floats:
        return np.array([np.bincount(group, row) for row in values])

    weight = np.where(totals(load)[:, group] > 0, load, 1)
    return totals(lmp * weight) / totals(weight)

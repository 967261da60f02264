"""Read a cleared market's prices, and the congestion rent that funds the rights."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flexplugin.arrays import Floats, Ints
from flexplugin.errors import InputError, listed
from flexplugin.grid.grid import Grid

_WHOLE = "Give all of a market from fp.clear or results.day_ahead."


def nodal_prices(market: Any, grid: Grid) -> Floats:
    """$/MWh (time, bus), in the grid's order of buses."""
    lmp = market.get("lmp") if isinstance(market, xr.Dataset) else None
    if lmp is None or set(lmp.dims) != {"time", "bus"}:
        raise InputError(f"The market has no lmp by time and bus. {_WHOLE}")
    if len(missing := grid.buses[~grid.buses.isin(market.get_index("bus"))]):
        raise InputError(f"The market has no price at bus {listed(missing)}. {_WHOLE}")
    return lmp.sel(bus=grid.buses).transpose("time", "bus").to_numpy().astype(float)


def congestion_rent(market: xr.Dataset, grid: Grid) -> Floats:
    """$/h by time, on energy and on products. The market may lack some of the grid's branches."""
    if "flow" not in market:
        raise InputError(f"The market has no flow. {_WHOLE}")
    incidence = grid.topology.incidence[_positions(market, "branch", grid.branches.names)]
    injection = market["flow"].transpose("time", "branch").to_numpy() @ incidence
    rent = -(injection * nodal_prices(market, grid)).sum(axis=1)
    for product in ("option", "reserve"):
        if f"{product}_imbalance" in market:
            rent += _delivery_rent(market, grid, product)
    return rent


def _delivery_rent(market: xr.Dataset, grid: Grid, product: str) -> Floats:
    """What the room kept for a deployment earns: imbalances pay their bus's price to sellers."""
    price = market[f"{product}_congestion"].sel(bus=grid.buses).drop_vars("bus")

    def at(dimension: str, names: pd.Index, bus: Ints) -> xr.DataArray:
        return price.isel(bus=xr.Variable(dimension, bus[_positions(market, dimension, names)]))

    links, member_bus = grid.links, np.concatenate([grid.generators.bus, grid.loads.bus])
    spread = at("link", links.names, links.bus0) - at("link", links.names, links.bus1)
    # A down product's MW are a fall in output, so a link's change counts against them.
    sent = market["link_deployed"] * xr.where(market["direction"] == "up", 1, -1)
    parts = (
        market[f"{product}_imbalance"] * at("member", grid.members, member_bus),
        -market[f"{product}_sold"] * at("seller", grid.resources, grid.resource_bus),
        sent * spread,
    )
    return np.sum([part.sum(set(part.dims) - {"time"}).to_numpy() for part in parts], axis=0)


def _positions(market: xr.Dataset, dimension: str, known: pd.Index) -> Ints:
    names = market.get_index(dimension)
    position = known.get_indexer(names)
    if (position < 0).any():
        raise InputError(
            f"The rights' network lacks the market's {dimension} {listed(names[position < 0])}. "
            "Clear the market on the same network."
        )
    return position

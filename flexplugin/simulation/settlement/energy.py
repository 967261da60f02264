"""Two settlements: the schedule at the day-ahead price, and deviations at the real-time price."""

import numpy as np
import xarray as xr

from flexplugin.arrays import Floats, Ints
from flexplugin.grid.grid import Grid
from flexplugin.products.ledger import Ledger, congestion_rent, served
from flexplugin.products.participants import OPERATOR


def settle_energy(ledger: Ledger) -> None:
    grid, ahead, real = ledger.grid, ledger.day_ahead, ledger.real_time
    legs = zip(_injections(grid, ahead), _injections(grid, real), strict=True)
    for (component, bus, scheduled), (_, _, metered) in legs:
        forward, deviation = ledger.two_settlements(bus, scheduled, metered)
        ledger.credit("day_ahead_energy", ledger.participants[component], forward)
        ledger.credit("real_time_energy", ledger.participants[component], deviation)
    # Generators are paid for all their output, so the operator buys what the grid cannot take.
    dumped = (-market["over_generation"].values for market in (ahead, real))
    both = ledger.two_settlements(np.arange(len(grid.buses)), *dumped)
    ledger.credit("over_generation", OPERATOR, np.sum(both))
    scheduled = ahead["flow"].values
    rent = congestion_rent(grid, scheduled, ahead["lmp"].values)
    ledger.credit_hourly("day_ahead_congestion_rent", OPERATOR, rent)
    rent = congestion_rent(grid, real["flow"].values - scheduled[ledger.hour], real["lmp"].values)
    ledger.credit("real_time_congestion_rent", OPERATOR, rent.sum() * grid.step)


def _injections(grid: Grid, market: xr.Dataset) -> list[tuple[str, Ints, Floats]]:
    """Each kind of component, its buses, and its MW into the grid. A link has two ends."""
    links, sent = grid.links, market["link_p"].values
    efficiency = links.efficiency
    if len(efficiency) > len(sent):
        efficiency = grid.coarsened(round(1 / grid.step)).links.efficiency
    return [
        ("Generator", grid.generators.bus, market["p"].values),
        ("StorageUnit", grid.storage.bus, market["storage_p"].values),
        ("Load", grid.loads.bus, -served(grid, market)),
        ("Link", links.bus0, -sent),
        ("Link", links.bus1, sent * efficiency),
    ]

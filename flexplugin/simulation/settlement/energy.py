"""Two settlements: the schedule at the day-ahead price, and deviations at the real-time price."""

import numpy as np
import xarray as xr

from flexplugin.arrays import Floats, Ints
from flexplugin.grid.grid import Grid
from flexplugin.simulation.settlement.ledger import Ledger
from flexplugin.simulation.settlement.participants import OPERATOR


def settle_energy(ledger: Ledger, virtual_buses: Ints) -> None:
    grid, ahead, real = ledger.grid, ledger.day_ahead, ledger.real_time
    legs = zip(_injections(grid, ahead), _injections(grid, real), strict=True)
    for (component, bus, scheduled), (_, _, metered) in legs:
        forward, deviation = _two_settlements(ledger, bus, scheduled, metered)
        ledger.pay("day_ahead_energy", ledger.participants[component], forward)
        ledger.pay("real_time_energy", ledger.participants[component], deviation)
    if len(virtual_buses):
        both = _two_settlements(ledger, virtual_buses, ahead["virtual_p"].values, np.zeros(1))
        ledger.pay("virtual_bids", ledger.participants["virtual"], sum(both))
    # Generators are paid for all their output, so the operator buys what the grid cannot take.
    dumped = (-market["over_generation"].values for market in (ahead, real))
    both = _two_settlements(ledger, np.arange(len(grid.buses)), *dumped)
    ledger.pay("over_generation", OPERATOR, np.sum(both))
    scheduled = ahead["flow"].values
    rent = congestion_rent(grid, scheduled, ahead["lmp"].values)
    ledger.pay_hourly("day_ahead_congestion_rent", OPERATOR, rent)
    rent = congestion_rent(grid, real["flow"].values - scheduled[ledger.hour], real["lmp"].values)
    ledger.pay("real_time_congestion_rent", OPERATOR, rent.sum() * grid.step)


def congestion_rent(grid: Grid, flow: Floats, price: Floats) -> Floats:
    """$/h by time: each flow, times the rise in price along its branch."""
    return -((flow @ grid.topology.incidence) * price).sum(axis=1)


def served(grid: Grid, market: xr.Dataset) -> Floats:
    """MW (time, load): demand less the load's part of what is shed at its bus."""
    return market["load_p"].values - by_load(grid, market, market["shed"].values)


def by_load(grid: Grid, market: xr.Dataset, by_bus: Floats) -> Floats:
    """Share values (time, bus) among each bus's loads, by their demand."""
    bus = grid.loads.bus
    if not by_bus.any():
        return np.zeros((len(by_bus), len(bus)))
    demand = market["load_p"].values.clip(0) + 1e-12
    return by_bus[:, bus] * demand / grid.by_bus(demand, bus)[:, bus]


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


def _two_settlements(
    ledger: Ledger, bus: Ints, scheduled: Floats, metered: Floats
) -> tuple[Floats, Floats]:
    forward = ledger.hours @ (scheduled * ledger.day_ahead["lmp"].values[:, bus])
    deviation = (metered - scheduled[ledger.hour]) * ledger.real_time["lmp"].values[:, bus]
    return forward, deviation.sum(axis=0) * ledger.grid.step

"""Capacity that the operator buys: ancillary services and imbalance reserve."""

import numpy as np

from flexplugin.arrays import Floats
from flexplugin.simulation.settlement.energy import served
from flexplugin.simulation.settlement.imbalance import caused
from flexplugin.simulation.settlement.ledger import Ledger
from flexplugin.simulation.settlement.participants import OPERATOR


def settle_ancillary(ledger: Ledger) -> None:
    """Loads pay for each hour by the energy that they took in it."""
    cost = _pay_sellers(ledger, "ancillary").sum(axis=1) * ledger.hours
    ledger.charge_loads("ancillary", cost, ledger.hourly(served(ledger.grid, ledger.real_time)))


def settle_reserve(ledger: Ledger) -> None:
    """Whoever causes an imbalance pays the price on it, and the operator bears the rest."""
    market, cost = ledger.day_ahead, _pay_sellers(ledger, "reserve")
    ledger.pay_hourly("reserve", OPERATOR, -cost.sum(axis=1))
    # Imbalances that offset each other can add up to more than was bought.
    imbalance, bought = caused(ledger), market["reserve_sold"].values.sum(axis=2)
    most = np.maximum(np.maximum(imbalance.sum(axis=2), bought), 1e-12)
    owed = (imbalance * (cost / most)[:, :, None]).sum(axis=1)
    members, _ = ledger.participants.members(market["member"].values)
    ledger.pay_hourly("reserve_allocation", members, -owed)
    ledger.pay_hourly("reserve_allocation", OPERATOR, owed.sum(axis=1))


def _pay_sellers(ledger: Ledger, item: str) -> Floats:
    """Returns $/h by hour and by service or direction."""
    market = ledger.day_ahead
    paid = market[f"{item}_sold"].values * market[f"{item}_price"].values[:, :, None]
    sellers, _ = ledger.participants.sellers(market["seller"].values)
    ledger.pay_hourly(item, sellers, paid.sum(axis=1))
    return paid.sum(axis=2)

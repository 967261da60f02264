"""The operator pays for imbalance reserve, and recovers what it can."""

import numpy as np

from flexplugin.products.ledger import Ledger
from flexplugin.products.participants import OPERATOR
from flexplugin.products.parts.delivery_rent import extremes, settle_delivery
from flexplugin.products.parts.imbalance import caused


def settle_reserve(ledger: Ledger) -> None:
    """Whoever causes an imbalance pays the price on it, and the operator bears the rest."""
    market, sold = ledger.day_ahead, ledger.day_ahead["reserve_sold"].values
    cost = ledger.credit_sellers("reserve", sold, market["reserve_price"].values)
    ledger.credit_hourly("reserve", OPERATOR, -cost.sum(axis=1))
    # Imbalances that offset each other can add up to more than was bought.
    imbalance, bought = caused(ledger), sold.sum(axis=2)
    most = np.maximum(np.maximum(imbalance.sum(axis=2), bought), 1e-12)
    owed = (imbalance * (cost / most)[:, :, None]).sum(axis=1)
    members, _ = ledger.participants.members(market["member"].values)
    ledger.credit_hourly("reserve_allocation", members, -owed)
    ledger.credit_hourly("reserve_allocation", OPERATOR, owed.sum(axis=1))
    settle_delivery(ledger, extremes(market, "reserve", sold), by_operator=True)

"""The charge on what a portfolio of DERs was called for and did not deliver."""

import numpy as np

from flexplugin.products.ledger import Ledger, shares
from flexplugin.products.participants import OPERATOR
from flexplugin.products.parts.imbalance import pay_buyers


def settle_shortfall(ledger: Ledger) -> None:
    """It goes to whoever bought the product: the buyers of options, or the operator for reserve."""
    portfolios, market, real = ledger.grid.portfolios, ledger.day_ahead, ledger.real_time
    own = abs(real["lmp"].values[:, None, ledger.grid.generators.bus[portfolios.unit]])
    price = np.where(np.isnan(portfolios.shortfall_price), own, portfolios.shortfall_price)
    owed = ledger.hourly(real["der_shortfall"].values * price)  # (hour, direction, portfolio)
    sellers = ledger.participants["Generator"][portfolios.unit]
    ledger.credit_hourly("der_shortfall", sellers, -owed.sum(axis=1))
    if "option_bought" in market:
        part = shares(market["option_bought"].values.clip(0).sum(axis=2))
        pay_buyers(ledger, "der_shortfall", (owed.sum(axis=2, keepdims=True) * part).sum(axis=1))
    else:
        ledger.credit_hourly("der_shortfall", OPERATOR, owed.sum(axis=(1, 2)))

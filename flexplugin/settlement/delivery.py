"""The locational part of a product's price, and the congestion rent that it raises."""

import numpy as np

from flexplugin.settlement.energy import congestion_rent
from flexplugin.settlement.ledger import Ledger
from flexplugin.settlement.participants import OPERATOR


def settle_delivery(ledger: Ledger, product: str) -> None:
    """Sellers get the price at their bus, and imbalances pay that at theirs.

    A branch that keeps room for a deployment earns less rent on energy. This makes up for it,
    so that the whole rent still covers every feasible set of congestion rights.
    """
    grid, market, participants = ledger.grid, ledger.day_ahead, ledger.participants
    sellers, seller_bus = participants.sellers(market["seller"].values)
    members, member_bus = participants.members(market["member"].values)
    if product == "reserve":  # the operator buys it on their behalf
        members = np.full_like(members, OPERATOR)
    sold = market[f"{product}_sold"].values
    sold = sold.sum(axis=2) if product == "option" else sold  # all tiers are deployed together
    # MW count in the product's direction, so a fall in output is positive for a down product.
    sent = market["link_deployed"].values * np.array([1, -1])[:, None]
    who = np.concatenate([sellers, members, participants["Link"], participants["Link"]])
    bus = np.concatenate([seller_bus, member_bus, grid.links.bus0, grid.links.bus1])
    change = np.concatenate([sold, -market[f"{product}_imbalance"].values, -sent, sent], axis=2)
    for direction in (0, 1):
        price, mw = market[f"{product}_congestion"].values[:, direction], change[:, direction]
        ledger.pay_hourly("delivery", who, mw * price[:, bus])
        rent = congestion_rent(grid, grid.topology.flows(grid.by_bus(mw, bus)), price)
        ledger.pay_hourly("day_ahead_congestion_rent", OPERATOR, rent)

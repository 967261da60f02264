"""The locational part of a product's price, and the congestion rent that it raises."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from flexplugin.arrays import Floats
from flexplugin.simulation.settlement.energy import congestion_rent
from flexplugin.simulation.settlement.ledger import Ledger
from flexplugin.simulation.settlement.participants import OPERATOR


def settle_delivery(ledger: Ledger, product: str) -> None:
    """In each deployment, every change in output gets that deployment's price at its bus.

    A branch that keeps room for a deployment earns less rent on energy. This makes up for it,
    so that the whole rent still covers every feasible set of congestion rights.
    """
    grid, market, participants = ledger.grid, ledger.day_ahead, ledger.participants
    sellers, seller_bus = participants.sellers(market["seller"].values)
    members, member_bus = participants.members(market["member"].values)
    if product == "reserve":  # the operator buys it on their behalf
        members = np.full_like(members, OPERATOR)
    who = np.concatenate([sellers, members, participants["Link"], participants["Link"]])
    bus = np.concatenate([seller_bus, member_bus, grid.links.bus0, grid.links.bus1])
    for price, called, imbalance, sent in _deployments(market, product):
        mw = np.hstack([called, imbalance, -sent, sent])
        ledger.pay_hourly("delivery", who, mw * price[:, bus])
        rent = congestion_rent(grid, grid.topology.flows(grid.by_bus(mw, bus)), price)
        ledger.pay_hourly("day_ahead_congestion_rent", OPERATOR, rent)


def _deployments(market: xr.Dataset, product: str) -> Iterator[tuple[Floats, ...]]:
    """The price of a MW more at each bus, and the changes of sellers, members and links."""
    sold = market[f"{product}_sold"].values
    for way, sign in enumerate((1, -1)):
        called = sold[:, way].sum(axis=1) if product == "option" else sold[:, way]
        price, imbalance = (
            market[f"{product}_{name}"].values[:, way] for name in ("congestion", "imbalance")
        )
        sent = market["link_deployed"].values[:, way]
        yield sign * price, sign * called, -sign * imbalance, sent
    for inner in range(market.sizes.get("inner_level", 0)):
        called = sold[:, 0, inner + 1 :].sum(axis=1) - sold[:, 1, : inner + 1].sum(axis=1)
        price, imbalance, sent = (
            market[f"inner_{name}"].values[:, inner] for name in ("congestion", "imbalance", "link")
        )
        yield price, called, imbalance, sent

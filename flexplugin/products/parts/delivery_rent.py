"""The locational part of a product's price, and the congestion rent that it raises."""

from collections.abc import Iterable, Iterator

import numpy as np
import xarray as xr

from flexplugin.arrays import Floats
from flexplugin.products.ledger import Ledger, congestion_rent
from flexplugin.products.participants import OPERATOR


def settle_delivery(
    ledger: Ledger, deployments: Iterable[tuple[Floats, ...]], *, by_operator: bool
) -> None:
    """In each deployment, every change in output gets that deployment's price at its bus.

    A branch that keeps room for a deployment earns less rent on energy. This makes up for it,
    so that the whole rent still covers every feasible set of congestion rights.
    """
    grid, market, participants = ledger.grid, ledger.day_ahead, ledger.participants
    sellers, seller_bus = participants.sellers(market["seller"].values)
    members, member_bus = participants.members(market["member"].values)
    if by_operator:  # who buys the product on the members' behalf
        members = np.full_like(members, OPERATOR)
    who = np.concatenate([sellers, members, participants["Link"], participants["Link"]])
    bus = np.concatenate([seller_bus, member_bus, grid.links.bus0, grid.links.bus1])
    for price, called, imbalance, sent in deployments:
        mw = np.hstack([called, imbalance, -sent, sent])
        ledger.credit_hourly("delivery", who, mw * price[:, bus])
        rent = congestion_rent(grid, grid.topology.flows(grid.by_bus(mw, bus)), price)
        ledger.credit_hourly("day_ahead_congestion_rent", OPERATOR, rent)


def extremes(market: xr.Dataset, product: str, sold: Floats) -> Iterator[tuple[Floats, ...]]:
    """The price of a MW more at each bus, and the changes of sellers, members and links."""
    if f"{product}_imbalance" not in market:
        return
    for way, sign in enumerate((1, -1)):
        price, imbalance = (
            market[f"{product}_{name}"].values[:, way] for name in ("congestion", "imbalance")
        )
        sent = market["link_deployed"].values[:, way]
        yield sign * price, sign * sold[:, way], -sign * imbalance, sent

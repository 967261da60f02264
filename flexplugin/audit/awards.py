"""Rules that what the products sold is what was bought or required."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from flexplugin.arrays import Floats
from flexplugin.audit.findings import Excess, outside
from flexplugin.audit.layout import DIRECTIONS, SERVICES
from flexplugin.audit.stages import Stage

_VOLUMES = {
    "ancillary_sold": "seller",
    "ancillary_shortage": "service",
    "option_imbalance": "member",
    "reserve_imbalance": "member",
    "reserve_sold": "seller",
    "option_sold": "seller",
    "option_bought": "buyer",
    "option_unhedged": "buyer",
}


def awards(stage: Stage) -> Iterator[Excess]:
    for name in (name for name in _VOLUMES if name in stage.data):
        between = tuple(range(1, stage[name].ndim - 1))
        yield Excess("negative_award", stage[_VOLUMES[name]].tolist(), -stage[name].min(between))
    if "ancillary_sold" in stage.data:
        yield _ancillary(stage)
    if "reserve_sold" in stage.data:
        beyond = stage["reserve_sold"].sum(axis=2) - stage["reserve_requirement"]
        yield Excess("reserve_balance", DIRECTIONS, beyond)
    if "option_sold" in stage.data:
        yield from _options(stage)
    if "virtual_p" in stage.data:
        mw = np.array([bid.mw for bid in stage.inputs.settings.virtual_bids])
        size = outside(stage["virtual_p"], mw.clip(max=0), mw.clip(0))
        yield Excess("virtual_bid", stage["bid"].tolist(), size)


def _ancillary(stage: Stage) -> Excess:
    """The shortage is the least of its hour, so the hour's best step meets the requirement."""
    required = np.array([getattr(stage.inputs.settings.ancillary, name) for name in SERVICES])
    met = (
        stage.hourly(np.maximum, stage["ancillary_sold"].sum(axis=2)) + stage["ancillary_shortage"]
    )
    return Excess("ancillary_balance", SERVICES, abs(met - required))


def _options(stage: Stage) -> Iterator[Excess]:
    bought, unhedged, buyers = stage["option_bought"], stage["option_unhedged"], stage["buyer"]
    unmatched = abs(stage["option_sold"].sum(axis=3) - bought.sum(axis=3))
    tiers = [f"{direction} tier {tier}" for direction in DIRECTIONS for tier in stage["tier"]]
    yield Excess("option_balance", tiers, unmatched.reshape(len(unmatched), -1))
    sold, offers = stage["option_sold"], stage["offer_sold"]
    rows = offers.reshape(len(offers) * len(tiers), offers.shape[-1])
    by_seller = rows @ _belongs(stage["offer_seller"], stage["seller"])
    miss = abs(by_seller.reshape(sold.shape) - sold).max(axis=(1, 2))
    yield Excess("option_offers", stage.inputs.sellers, miss)
    levels, hedged = stage["levels"], bought + unhedged
    miss = abs(hedged.sum(axis=1) - np.diff(levels, axis=1)).max(axis=1)
    yield Excess("option_hedge", buyers.tolist(), miss)
    position, schedule = levels[:, 0] + hedged[:, 0].sum(axis=1), stage["buyer_schedule"]
    miss = np.maximum(abs(_net_output(stage) - schedule), schedule - position)
    yield Excess("buyer_schedule", buyers.tolist(), miss)


def _net_output(stage: Stage) -> Floats:
    """MW (time, buyer) that the members of each pool are scheduled at."""
    net = np.hstack([stage["p"], -stage["load_p"]])[:, stage.inputs.buys]
    return net @ _belongs(stage["member_buyer"], stage["buyer"])


def _belongs(owner: Floats, owners: Floats) -> sparse.csr_array:
    """(part, owner): one where the part is that owner's."""
    return sparse.csr_array(owner.astype(str)[:, None] == owners.astype(str), dtype=float)

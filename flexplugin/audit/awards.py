"""Rules that what the products sold is what was bought or required."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats
from flexplugin.audit.findings import Excess, outside
from flexplugin.audit.inputs import members
from flexplugin.audit.layout import DIRECTIONS, SERVICES
from flexplugin.audit.stages import Stage

_VOLUMES = {
    "ancillary_sold": "seller",
    "ancillary_shortage": "service",
    "reserve_sold": "seller",
    "option_sold": "seller",
    "option_bought": "buyer",
    "option_unhedged": "buyer",
}


def awards(stage: Stage) -> Iterator[Excess]:
    for name in _VOLUMES.keys() & stage.data.keys():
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
    levels, hedged = stage["levels"], bought + unhedged
    miss = abs(hedged.sum(axis=1) - np.diff(levels, axis=1)).max(axis=1)
    yield Excess("option_hedge", buyers.tolist(), miss)
    position, schedule = levels[:, 0] + hedged[:, 0].sum(axis=1), stage["buyer_schedule"]
    miss = np.maximum(abs(_net_output(stage) - schedule), schedule - position)
    yield Excess("buyer_schedule", buyers.tolist(), miss)


def _net_output(stage: Stage) -> Floats:
    """MW (time, buyer) that the members of each pool are scheduled at."""
    inputs = stage.inputs
    loads = members(inputs.loads, [each for each in inputs.demand if each.uncertain])
    net = np.hstack([stage["p"][:, inputs.units.uncertain], -stage["load_p"][:, loads]])
    pool = pd.Index(stage["buyer"]).get_indexer_for(stage["member_buyer"])
    return net @ (pool[:, None] == np.arange(len(stage["buyer"])))

"""The audit's rules of virtual traders."""

from collections.abc import Iterator

import numpy as np

from flexplugin.arrays import Floats, Ints
from flexplugin.audit.cash import Settlement
from flexplugin.audit.findings import Excess, mismatch, outside
from flexplugin.audit.inputs import Inputs
from flexplugin.audit.products import Layout, ProductRules
from flexplugin.audit.stages import StoredStage

_CENT = 0.01  # $/MWh
_HUB = ["hub"]


class Rules(ProductRules):
    earns = False

    def layout(self, inputs: Inputs, edges: Ints) -> Layout:
        variables = {
            "time": "trader_p trader_expected_price trader_gap",
            "time trader_step": "trader_bid_mw trader_bid_price",
            "time bus": "hub_share",
        }
        return {"day_ahead": variables}

    def injection(self, stage: StoredStage) -> Floats | float:
        return stage["trader_p"][:, None] * stage["hub_share"] if "trader_p" in stage.data else 0.0

    def day_ahead(self, market: StoredStage) -> Iterator[Excess]:
        settings, share = market.inputs.settings, market["hub_share"]
        wrong = np.maximum(abs(share.sum(axis=1) - 1), -share.min(axis=1))
        yield Excess("hub_share", _HUB, wrong[:, None], 1e-6)

        price, mw = (share * market["lmp"]).sum(axis=1, keepdims=True), market["trader_bid_mw"]
        gain = (price - market["trader_bid_price"]) * np.sign(mw)
        if settings.day_ahead.pricing == "extended":  # those prices need not support the awards
            gain = 0 * gain
        must, may = (mw * (gain > _CENT)).sum(axis=1), mw * (abs(gain) <= _CENT)
        least, most = must + may.clip(max=0).sum(axis=1), must + may.clip(0).sum(axis=1)
        yield Excess("trader_bid", _HUB, outside(market["trader_p"], least, most)[:, None])

        gap = market["trader_expected_price"][:, None] - price
        yield mismatch("trader_gap", _HUB, market["trader_gap"][:, None], gap)

    def cash(self, settlement: Settlement) -> Iterator[Excess]:
        market, real, names = settlement.market, settlement.real_time, settlement.names
        fall = market["lmp"][settlement.hour] - real["lmp"]
        sold = (market["trader_p"][:, None] * market["hub_share"])[settlement.hour]
        earned = np.zeros(len(names))
        earned[np.flatnonzero(settlement.kind == "virtual")[-1]] = (sold * fall).sum() * real.hours
        yield mismatch("virtual_traders", names, settlement["virtual_traders"], earned)

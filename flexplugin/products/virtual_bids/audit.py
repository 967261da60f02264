"""The audit's rules of virtual bids."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats, Ints
from flexplugin.audit.cash import Settlement
from flexplugin.audit.findings import Excess, mismatch, outside
from flexplugin.audit.inputs import Inputs
from flexplugin.audit.products import Layout, ProductRules
from flexplugin.audit.stages import StoredStage
from flexplugin.audit.tables import summed


class Rules(ProductRules):
    def layout(self, inputs: Inputs, edges: Ints) -> Layout:
        return {"day_ahead": {"time bid": "virtual_p"}}

    def labels(self, inputs: Inputs) -> dict[str, pd.Index]:
        return {"bid": pd.RangeIndex(len(inputs.settings.virtual_bids))}

    def injection(self, stage: StoredStage) -> Floats | float:
        if "virtual_p" not in stage.data:
            return 0.0
        return summed(stage["virtual_p"], _buses(stage.inputs), len(stage.inputs.buses))

    def day_ahead(self, market: StoredStage) -> Iterator[Excess]:
        mw = np.array([bid.mw for bid in market.inputs.settings.virtual_bids])
        size = outside(market["virtual_p"], mw.clip(max=0), mw.clip(0))
        yield Excess("virtual_bid", market["bid"].tolist(), size)

    def cash(self, settlement: Settlement) -> Iterator[Excess]:
        market, earned = settlement.market, np.zeros(len(settlement.names))
        both = settlement.two_settlements(_buses(market.inputs), market["virtual_p"], 0)
        earned[np.flatnonzero(settlement.kind == "virtual")[: len(market["bid"])]] = sum(both)
        yield mismatch("virtual_bids", settlement.names, settlement["virtual_bids"], earned)


def _buses(inputs: Inputs) -> Ints:
    return inputs.buses.get_indexer([bid.bus for bid in inputs.settings.virtual_bids])

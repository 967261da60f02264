"""The audit's rules of imbalance reserve."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from flexplugin.audit.cash import Settlement
from flexplugin.audit.findings import Excess
from flexplugin.audit.layout import DIRECTIONS
from flexplugin.audit.levels import LevelRules
from flexplugin.audit.stages import StoredStage


class Rules(LevelRules):
    prefix = "reserve"
    variables: ClassVar = {
        "time direction": "reserve_price reserve_requirement",
        "time direction seller": "reserve_sold",
    }

    def day_ahead(self, market: StoredStage) -> Iterator[Excess]:
        yield from super().day_ahead(market)
        if self.is_traded(market):
            beyond = market["reserve_sold"].sum(axis=2) - market["reserve_requirement"]
            yield Excess("reserve_balance", DIRECTIONS, beyond)

    def cash(self, settlement: Settlement) -> Iterator[Excess]:
        market, earned = settlement.market, np.zeros(len(settlement.market.inputs.sellers))
        if self.is_traded(market):
            terms = settlement.hours, market["reserve_price"], market["reserve_sold"]
            earned = np.einsum("t,td,tds->s", *terms)
        yield settlement.sellers_get("reserve", earned)

"""The rules of a user's product, from what the files say of its awards."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from flexplugin.audit.cash import Settlement
from flexplugin.audit.findings import Excess
from flexplugin.audit.products import ProductRules, Sale, negative
from flexplugin.audit.stages import StoredStage
from flexplugin.audit.storage import by_resource


class AwardRules(ProductRules):
    def sales(self, stage: StoredStage) -> Iterator[Sale]:
        for name, terms in self._awards(stage):
            times = float(terms["response_time"]), float(terms["storage_backing"])
            yield Sale(terms["direction"], *times, False, False, by_resource(stage, stage[name]))

    def day_ahead(self, market: StoredStage) -> Iterator[Excess]:
        for name, _ in self._awards(market):
            yield from negative(market, name, along="seller")
            if (claimed := market.data.get(f"{name} as claimed")) is not None:
                yield Excess("award", market.inputs.sellers, abs(market[name] - claimed))

    def real_time(self, stage: StoredStage, market: StoredStage) -> Iterator[Excess]:
        return self.day_ahead(stage)

    def cash(self, settlement: Settlement) -> Iterator[Excess]:
        """Two settlements, unless the product has a settlement of its own."""
        if "settle" in self.record.hooks:
            return
        market, stage = settlement.market, settlement.real_time
        earned = np.zeros(len(market.inputs.sellers))
        for name, _ in self._awards(market):
            earned += settlement.hours @ (market[name] * market[f"{name}_price"])
        for name, _ in self._awards(stage):
            position = market[name][settlement.hour] if name in market.data else 0
            earned += ((stage[name] - position) * stage[f"{name}_price"]).sum(axis=0) * stage.hours
        yield settlement.sellers_get(self.record.cash_items[0], earned)

    def _awards(self, stage: StoredStage) -> list[tuple[str, dict[str, Any]]]:
        return [pair for pair in stage.awards.items() if pair[1]["product"] == self.record.name]

"""The audit's rules of ancillary services."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from flexplugin.arrays import Ints
from flexplugin.audit.cash import Settlement
from flexplugin.audit.findings import Excess
from flexplugin.audit.inputs import Inputs
from flexplugin.audit.products import Layout, ProductRules, Sale, negative
from flexplugin.audit.stages import StoredStage
from flexplugin.audit.storage import by_resource

# Direction, hours to respond, hours of stored energy, and whether a unit that is off may sell.
_TERMS = {
    "regulation_up": ("up", 5 / 60, 0.5, False),
    "regulation_down": ("down", 5 / 60, 0.5, False),
    "responsive": ("up", 10 / 60, 0.5, False),
    "non_spinning": ("up", 30 / 60, 4.0, True),
}
_HELD = {"time service seller": "ancillary_sold", "time service": "ancillary_shortage"}


class Rules(ProductRules):
    def layout(self, inputs: Inputs, edges: Ints) -> Layout:
        priced = _HELD | {"time service": "ancillary_shortage ancillary_price"}
        return {"day_ahead": priced, "real_time": _HELD}

    def labels(self, inputs: Inputs) -> dict[str, pd.Index]:
        return {"service": pd.Index(list(_TERMS))}

    def sales(self, stage: StoredStage) -> Iterator[Sale]:
        for number, terms in enumerate(_TERMS.values()):
            yield Sale(*terms, False, by_resource(stage, stage["ancillary_sold"][:, number]))

    def day_ahead(self, market: StoredStage) -> Iterator[Excess]:
        """The shortage is the least of its hour, so the hour's best step meets the requirement."""
        yield from negative(market, "ancillary_sold", along="seller")
        yield from negative(market, "ancillary_shortage", along="service")
        required = np.array([getattr(market.inputs.settings.ancillary, name) for name in _TERMS])
        held = market.hourly(np.maximum, market["ancillary_sold"].sum(axis=2))
        miss = abs(held + market["ancillary_shortage"] - required)
        yield Excess("ancillary_balance", list(_TERMS), miss)

    def real_time(self, stage: StoredStage, market: StoredStage) -> Iterator[Excess]:
        return self.day_ahead(stage)

    def cash(self, settlement: Settlement) -> Iterator[Excess]:
        yield settlement.at_clearing_price("ancillary")

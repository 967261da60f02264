"""The audit's rules of ancillary services."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats, Ints
from flexplugin.audit.cash import Settlement
from flexplugin.audit.findings import Excess, outside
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
        dispatched = priced | {"time service": f"{priced['time service']} ancillary_deployed"}
        if not self._dispatched:
            return {"day_ahead": priced, "real_time": _HELD}
        return {"day_ahead": dispatched if inputs.foresight else priced, "real_time": dispatched}

    def labels(self, inputs: Inputs) -> dict[str, pd.Index]:
        return {"service": pd.Index(list(_TERMS))}

    def sales(self, stage: StoredStage) -> Iterator[Sale]:
        for number, terms in enumerate(_TERMS.values()):
            yield Sale(*terms, False, by_resource(stage, stage["ancillary_sold"][:, number]))

    def day_ahead(self, market: StoredStage) -> Iterator[Excess]:
        if self._dispatched and market.inputs.foresight:
            return _with_deployment(market)
        return _balance(market, market["ancillary_sold"].sum(axis=2))

    def real_time(self, stage: StoredStage, market: StoredStage) -> Iterator[Excess]:
        if self._dispatched:
            return _with_deployment(stage)
        # The shortage is the least of its hour, so the hour's best step meets the requirement.
        return _balance(stage, stage.hourly(np.maximum, stage["ancillary_sold"].sum(axis=2)))

    def cash(self, settlement: Settlement) -> Iterator[Excess]:
        market, stage = settlement.market, settlement.real_time
        earned = np.einsum("t,tv,tvs->s", settlement.hours, *_priced(market, 0))
        if self._dispatched:
            change = _priced(stage, market["ancillary_sold"][settlement.hour])
            earned += np.einsum("tv,tvs->s", *change) * stage.hours
        yield settlement.sellers_get("ancillary", earned)

    @property
    def _dispatched(self) -> bool:
        return "dispatch" in self.record.stages


def _priced(stage: StoredStage, position: Floats | float) -> tuple[Floats, Floats]:
    return stage["ancillary_price"], stage["ancillary_sold"] - position


def _with_deployment(stage: StoredStage) -> Iterator[Excess]:
    """Only non-spinning reserve is deployed."""
    deployed, required = stage["ancillary_deployed"], stage.inputs.settings.ancillary.non_spinning
    yield from _balance(stage, stage["ancillary_sold"].sum(axis=2) + deployed)
    most = np.array([required * (name == "non_spinning") for name in _TERMS])
    yield Excess("ancillary_deployed", list(_TERMS), outside(deployed, 0, most))


def _balance(stage: StoredStage, met: Floats) -> Iterator[Excess]:
    yield from negative(stage, "ancillary_sold", along="seller")
    yield from negative(stage, "ancillary_shortage", along="service")
    required = np.array([getattr(stage.inputs.settings.ancillary, name) for name in _TERMS])
    yield Excess(
        "ancillary_balance", list(_TERMS), abs(met + stage["ancillary_shortage"] - required)
    )

"""The audit's rules of operating reserve."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from flexplugin.arrays import Ints
from flexplugin.audit.backing import reach
from flexplugin.audit.cash import Settlement
from flexplugin.audit.findings import Excess
from flexplugin.audit.inputs import Inputs
from flexplugin.audit.products import Layout, ProductRules
from flexplugin.audit.stages import StoredStage
from flexplugin.audit.storage import Storage, by_resource

_HELD = {"time speed seller": "operating_reserve", "time speed": "operating_reserve_price"}


class Rules(ProductRules):
    def layout(self, inputs: Inputs, edges: Ints) -> Layout:
        ahead = _HELD if inputs.settings.scarcity.mode == "co-optimised" else {}
        return {"day_ahead": ahead, "real_time": _HELD}

    def labels(self, inputs: Inputs) -> dict[str, pd.Index]:
        return {"speed": pd.Index(["fast", "slow"])}

    def day_ahead(self, market: StoredStage) -> Iterator[Excess]:
        return _spare(market)

    def real_time(self, stage: StoredStage, market: StoredStage) -> Iterator[Excess]:
        return _spare(stage)

    def cash(self, settlement: Settlement) -> Iterator[Excess]:
        """A day-ahead position is bought back, and all that is held is paid, in real time."""
        stage, market, earned = settlement.real_time, settlement.market, np.zeros(1)
        position = np.zeros((len(settlement.hours), *stage["operating_reserve"].shape[1:]))
        if "operating_reserve" in market.data:
            position, price = market["operating_reserve"], market["operating_reserve_price"]
            earned = np.einsum("t,tv,tvs->s", settlement.hours, price, position)
        elif "ancillary_sold" in market.data:
            up, _, responsive, non_spinning = market["ancillary_sold"].swapaxes(0, 1)
            position = np.stack([up + responsive, non_spinning], axis=1)
        beyond = (stage["operating_reserve"] - position[settlement.hour]) * stage.hours
        earned = earned + np.einsum("tv,tvs->s", stage["operating_reserve_price"], beyond)
        yield settlement.sellers_get("operating_reserve", earned)


def _spare(stage: StoredStage) -> Iterator[Excess]:
    """It is all spare capacity, so it is checked apart from the products that it may also back."""
    if "operating_reserve" not in stage.data:
        return
    bounds, storage, count = stage.bounds, Storage.of(stage), len(stage.inputs.generators.names)
    fast, slow = (by_resource(stage, mw) for mw in stage["operating_reserve"].swapaxes(0, 1))
    room = np.minimum(bounds.p_max - stage["p"], bounds.ramp_up / 2).clip(0)
    beyond = np.maximum(
        fast[:, :count] - np.where(stage.on, room, 0),
        slow[:, :count] - np.where(stage.on, 0, reach(stage, bounds, 0.5)),
    )
    yield Excess("operating_reserve", stage.inputs.generators.names, beyond)
    backed = stage["state_of_charge"] * storage.dispatch_efficiency
    beyond = (fast + slow)[:, count:] - np.minimum(
        storage.dispatch_max - stage["storage_p"], backed
    )
    yield Excess("operating_reserve", stage.inputs.storage.names, beyond)

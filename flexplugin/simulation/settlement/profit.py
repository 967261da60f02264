"""What each participant bears of the day's cost, and the guarantee that units recover theirs."""

import numpy as np

from flexplugin.arrays import Floats
from flexplugin.products.ledger import Ledger, by_load, served
from flexplugin.products.participants import OPERATOR

_BEARERS = {
    "Generator": ("generation", "start_up", "shut_down"),
    "StorageUnit": ("storage", "storage_adjustment"),
    "Link": ("links",),
}
_OPERATORS = ("over_generation", "overload", "ancillary_shortage")


def own_costs(ledger: Ledger, costs: dict[str, Floats], lost_load_price: float) -> Floats:
    """$ by participant. They add up to the day's total cost."""
    grid, real, own = ledger.grid, ledger.real_time, np.zeros(len(ledger.cash))
    for component, kinds in _BEARERS.items():
        own[ledger.participants[component]] = np.sum([costs[kind] for kind in kinds], axis=0)
    shed = by_load(grid, real, real["shed"].values).sum(axis=0) * grid.step
    own[ledger.participants["Load"]] = shed * lost_load_price
    own[OPERATOR] = sum(costs[kind].sum() for kind in _OPERATORS)
    return own


def make_whole(ledger: Ledger, costs: Floats, earnings: list[str]) -> None:
    """Cover a committable unit's loss over the day. Loads pay by the energy that they took."""
    eligible = ledger.grid.generators.committable
    if "outage" in ledger.real_time:  # a unit bears the loss from its own failure
        eligible = eligible & ~ledger.real_time["outage"].values.any(axis=0)
    units = ledger.participants["Generator"][eligible]
    earned = ledger.received("day_ahead_energy", "real_time_energy", *earnings)
    loss = (costs - earned)[units].clip(0)
    ledger.credit("make_whole", units, loss)
    taken = served(ledger.grid, ledger.real_time).clip(0).sum(axis=0, keepdims=True)
    ledger.charge_loads("make_whole", loss.sum(keepdims=True), taken)

"""Rules of the settlement: cash adds up, and follows from the stored quantities and prices."""

from collections.abc import Iterator

import numpy as np

from flexplugin.arrays import Floats, Ints
from flexplugin.audit.costs import Costs
from flexplugin.audit.findings import Excess, dollars, mismatch
from flexplugin.audit.layout import Group, cash_items
from flexplugin.audit.stages import StoredStage
from flexplugin.audit.storage import by_resource

# These balance only together. Each other item is paid by some participants to others.
_THROUGH_THE_GRID = (
    *("day_ahead_energy", "real_time_energy", "virtual_bids", "delivery", "over_generation"),
    *("day_ahead_congestion_rent", "real_time_congestion_rent", "real_time_rights"),
    "virtual_traders",
)


class Settlement:
    def __init__(self, data: Group, real_time: StoredStage, market: StoredStage) -> None:
        self._data, self.real_time, self.market = data, real_time, market
        self._inputs = real_time.inputs
        self.names, self.kind = self._inputs.participants, self._inputs.participant_kind
        self._cash = dict(zip(data["item"].tolist(), data["cash"].T, strict=True))
        self.hour = np.arange(len(real_time.on)) // real_time.per_hour
        self.hours = np.bincount(self.hour) * real_time.hours  # a last hour may be partial

    def __getitem__(self, item: str) -> Floats:
        return self._cash[item]

    def rules(self, costs: Costs) -> Iterator[Excess]:
        data = self._data
        yield from self._sums()
        yield from self._energy()
        for product in self._inputs.products:
            yield from product.cash(self)
        for item in sorted({*self._cash} - {*cash_items(self._inputs)}):  # of other products
            yield mismatch(item, self.names, self[item], 0)
        yield mismatch("cost", self.names, data["cost"], self._own_costs(costs))
        yield mismatch("profit", self.names, data["profit"], data["cash"].sum(1) - data["cost"])
        yield self._make_whole(costs)

    def sellers_get(self, item: str, earned: Floats) -> Excess:
        """The rule that they get so many $, by seller."""
        sellers = np.isin(self.kind, ["Generator", "StorageUnit"])
        expected = by_resource(self.market, earned)
        return mismatch(item, self.names[sellers], self[item][sellers], expected)

    def loads_pay(self, item: str, paid: Floats, earned: Floats) -> Excess:
        """The rule that they share each hour's $, given by step, by the energy that they took."""
        stage, loads = self.real_time, self.kind == "Load"
        taken = stage.hourly(np.add, served(stage)).clip(0)
        charged = paid @ (taken / taken.sum(axis=1, keepdims=True).clip(1e-12))
        return mismatch(item, self.names[loads], self[item][loads], earned - charged)

    def totals(self) -> dict[str, float]:
        """The figures at the root that follow from the settlement."""
        cash, received = self._cash, self._data["cash"].sum(axis=1)
        rent = cash["day_ahead_congestion_rent"] + cash["real_time_congestion_rent"]
        uplift = {}
        if "reliability_status" in self.real_time.data:
            committed = self.real_time["reliability_status"].any(axis=0)
            uplift["reliability_uplift"] = cash["make_whole"][self.kind == "Generator"] @ committed
        return uplift | {
            "load_payment": -received[self.kind == "Load"].sum(),
            "make_whole": cash["make_whole"].clip(0).sum(),
            "congestion_rent": rent.sum(),
            "operator_balance": received[self.kind == "operator"].sum(),
        }

    def _sums(self) -> Iterator[Excess]:
        cash = self._data["cash"]
        yield Excess("cash_sum", ["all"], abs(cash.sum())[None], dollars(abs(cash).sum()))
        items = [item for item in self._cash if item not in _THROUGH_THE_GRID]
        transfers = np.array([self[item] for item in items])
        gross = abs(transfers).sum(axis=1)
        yield Excess("item_sum", items, abs(transfers.sum(axis=1)), dollars(gross))

    def _make_whole(self, costs: Costs) -> Excess:
        eligible = self._inputs.units.committable & ~self.real_time.failed.any(axis=0)
        units, cost = np.flatnonzero(self.kind == "Generator")[eligible], self._data["cost"]
        cost = cost.copy()
        cost[self.kind == "Generator"] -= costs.commitment_adjustment  # which nobody pays
        earnings = {"day_ahead_energy", "real_time_energy", "make_whole"}
        earnings.update(*(each.record.cash_items for each in self._inputs.products if each.earns))
        loss = cost - sum(self[item] for item in sorted(earnings))
        return Excess("make_whole", self.names[units], loss[units], dollars(cost[units]))

    def _energy(self) -> Iterator[Excess]:
        """The schedule at the day-ahead price, and deviations at the real-time price."""
        forward, deviation = np.zeros((2, len(self.names)))
        legs = zip(_injections(self.market), _injections(self.real_time), strict=True)
        for (kind, bus, scheduled), (_, _, metered) in legs:
            first, second = self.two_settlements(bus, scheduled, metered)
            forward[self.kind == kind] += first
            deviation[self.kind == kind] += second
        yield mismatch("day_ahead_energy", self.names, self._cash["day_ahead_energy"], forward)
        yield mismatch("real_time_energy", self.names, self._cash["real_time_energy"], deviation)

    def two_settlements(
        self, bus: Ints, scheduled: Floats, metered: Floats | float
    ) -> tuple[Floats, Floats]:
        deviation = (metered - scheduled[self.hour]) * self.real_time["lmp"][:, bus]
        forward = self.hours @ (scheduled * self.market["lmp"][:, bus])
        return forward, deviation.sum(axis=0) * self.real_time.hours

    def _own_costs(self, costs: Costs) -> Floats:
        stage, own = self.real_time, np.zeros(len(self.names))
        daily = {kind: cost.sum(axis=0) for kind, cost in costs.production.items()}
        price = self._inputs.settings.penalties.lost_load
        own[self.kind == "Generator"] = (
            daily["generation"]
            + daily["start_up"]
            + daily["shut_down"]
            + costs.commitment_adjustment
        )
        own[self.kind == "StorageUnit"] = daily["storage"] + costs.storage_adjustment
        own[self.kind == "Link"] = daily["links"]
        own[self.kind == "Load"] = _shed(stage).sum(axis=0) * stage.hours * price
        own[self.kind == "operator"] = costs.penalties[:, 1:].sum()  # all but lost load
        return own


def draws(data: Group) -> Iterator[Excess]:
    total = data["total_cost"]
    names = [f"draw {label}" for label in data.get("draw", range(len(total)))]
    parts = data["production_cost"] + data["penalty_cost"] + data["storage_adjustment"]
    parts = parts + data.get("commitment_adjustment", 0)
    yield mismatch("cost", names, total, parts)
    gross = abs(data["profit"]).sum(axis=1)
    yield Excess("profit", names, abs(data["profit"].sum(axis=1) + total), dollars(gross))


def _injections(stage: StoredStage) -> list[tuple[str, Ints, Floats]]:
    """Each kind of component, its buses and its MW into the grid. A link has two ends."""
    inputs, sent = stage.inputs, stage["link_p"]
    return [
        ("Generator", inputs.generators.bus["bus"], stage["p"]),
        ("StorageUnit", inputs.storage.bus["bus"], stage["storage_p"]),
        ("Load", inputs.loads.bus["bus"], -served(stage)),
        ("Link", inputs.links.bus["bus0"], -sent),
        ("Link", inputs.links.bus["bus1"], sent * inputs.links.series("efficiency", stage.edges)),
    ]


def served(stage: StoredStage) -> Floats:
    """MW (time, load)."""
    return stage["load_p"] - _shed(stage)


def _shed(stage: StoredStage) -> Floats:
    """MW (time, load): each load's part of what is shed at its bus."""
    if not stage["shed"].any():
        return np.zeros(stage["load_p"].shape)
    loads, demand = stage.inputs.loads, stage["load_p"].clip(1e-12)
    return demand * (stage["shed"] / loads.by_bus(demand).clip(1e-12))[:, loads.bus["bus"]]

"""Rules of the settlement: cash adds up, and follows from the stored quantities and prices."""

from collections.abc import Iterator

import numpy as np

from flexplugin.arrays import Floats, Ints
from flexplugin.audit.costs import Costs
from flexplugin.audit.findings import Excess, dollars, mismatch
from flexplugin.audit.layout import ITEMS, Group
from flexplugin.audit.stages import Stage
from flexplugin.audit.storage import by_resource

_TRANSFERS = [
    *("ancillary", "option_premium", "option_payoff", "reserve", "reserve_allocation"),
    *("operating_reserve", "der_shortfall", "make_whole", "contracts", "congestion_rights"),
]
_EARNINGS = ("day_ahead_energy", "real_time_energy", "ancillary", "operating_reserve", "make_whole")


class Settlement:
    def __init__(self, data: Group, real_time: Stage, market: Stage) -> None:
        self._data, self._real_time, self._market = data, real_time, market
        self._inputs = real_time.inputs
        self._names, self._kind = self._inputs.participants, self._inputs.participant_kind
        self._cash = dict(zip(ITEMS, data["cash"].T, strict=True))
        self._hour = np.arange(len(real_time.on)) // real_time.per_hour
        self._hours = np.bincount(self._hour) * real_time.hours  # a last hour may be partial

    def rules(self, costs: Costs) -> Iterator[Excess]:
        data = self._data
        yield from self._sums()
        yield from self._energy()
        yield from self._capacity()
        yield self._operating_reserve()
        yield mismatch("cost", self._names, data["cost"], self._own_costs(costs))
        yield mismatch("profit", self._names, data["profit"], data["cash"].sum(1) - data["cost"])
        eligible = self._inputs.units.committable & ~self._real_time.failed.any(axis=0)
        units = np.flatnonzero(self._kind == "Generator")[eligible]
        loss = data["cost"] - sum(self._cash[item] for item in _EARNINGS)
        yield Excess("make_whole", self._names[units], loss[units], dollars(data["cost"][units]))

    def totals(self) -> dict[str, float]:
        """The figures at the root that follow from the settlement."""
        cash, received = self._cash, self._data["cash"].sum(axis=1)
        rent = cash["day_ahead_congestion_rent"] + cash["real_time_congestion_rent"]
        return {
            "load_payment": -received[self._kind == "Load"].sum(),
            "make_whole": cash["make_whole"].clip(0).sum(),
            "congestion_rent": rent.sum(),
            "operator_balance": received[self._kind == "operator"].sum(),
        }

    def _sums(self) -> Iterator[Excess]:
        cash = self._data["cash"]
        yield Excess("cash_sum", ["all"], abs(cash.sum())[None], dollars(abs(cash).sum()))
        transfers = np.array([self._cash[item] for item in _TRANSFERS])
        gross = abs(transfers).sum(axis=1)
        yield Excess("item_sum", _TRANSFERS, abs(transfers.sum(axis=1)), dollars(gross))
        for item in ("option_premium", "option_payoff"):
            yield mismatch("operator", [item], self._cash[item][self._kind == "operator"], 0)

    def _energy(self) -> Iterator[Excess]:
        """The schedule at the day-ahead price, and deviations at the real-time price."""
        forward, deviation = np.zeros((2, len(self._names)))
        legs = zip(_injections(self._market), _injections(self._real_time), strict=True)
        for (kind, bus, scheduled), (_, _, metered) in legs:
            first, second = self._two_settlements(bus, scheduled, metered)
            forward[self._kind == kind] += first
            deviation[self._kind == kind] += second
        yield mismatch("day_ahead_energy", self._names, self._cash["day_ahead_energy"], forward)
        yield mismatch("real_time_energy", self._names, self._cash["real_time_energy"], deviation)
        virtual = np.zeros(len(self._names))
        if "virtual_p" in self._market.data:
            both = self._two_settlements(self._inputs.bid_bus, self._market["virtual_p"], 0)
            virtual[self._kind == "virtual"] = sum(both)
        yield mismatch("virtual_bids", self._names, self._cash["virtual_bids"], virtual)

    def _two_settlements(
        self, bus: Ints, scheduled: Floats, metered: Floats | float
    ) -> tuple[Floats, Floats]:
        deviation = (metered - scheduled[self._hour]) * self._real_time["lmp"][:, bus]
        forward = self._hours @ (scheduled * self._market["lmp"][:, bus])
        return forward, deviation.sum(axis=0) * self._real_time.hours

    def _capacity(self) -> Iterator[Excess]:
        """Sellers of ancillary services and of reserve get the clearing price."""
        market, sellers = self._market, np.isin(self._kind, ["Generator", "StorageUnit"])
        for item in ("ancillary", "reserve"):
            earned = np.zeros(sellers.sum())
            if f"{item}_sold" in market.data:
                rate = (market[f"{item}_sold"] * market[f"{item}_price"][..., None]).sum(axis=1)
                earned = by_resource(market, self._hours @ rate)
            yield mismatch(item, self._names[sellers], self._cash[item][sellers], earned)

    def _operating_reserve(self) -> Excess:
        """A day-ahead position is bought back, and all that is held is paid, in real time."""
        stage, market = self._real_time, self._market
        sellers, earned = np.isin(self._kind, ["Generator", "StorageUnit"]), np.zeros(1)
        if "operating_reserve" in stage.data:
            position = np.zeros((len(self._hours), *stage["operating_reserve"].shape[1:]))
            if "operating_reserve" in market.data:
                position, price = market["operating_reserve"], market["operating_reserve_price"]
                earned = np.einsum("t,tv,tvs->s", self._hours, price, position)
            elif "ancillary_sold" in market.data:
                up, _, responsive, non_spinning = market["ancillary_sold"].swapaxes(0, 1)
                position = np.stack([up + responsive, non_spinning], axis=1)
            beyond = (stage["operating_reserve"] - position[self._hour]) * stage.hours
            earned = earned + np.einsum("tv,tvs->s", stage["operating_reserve_price"], beyond)
            earned = by_resource(stage, earned)
        paid = self._cash["operating_reserve"][sellers]
        return mismatch("operating_reserve", self._names[sellers], paid, earned + 0 * paid)

    def _own_costs(self, costs: Costs) -> Floats:
        stage, own = self._real_time, np.zeros(len(self._names))
        daily = {kind: cost.sum(axis=0) for kind, cost in costs.production.items()}
        price = self._inputs.settings.penalties.lost_load
        own[self._kind == "Generator"] = (
            daily["generation"] + daily["start_up"] + daily["shut_down"]
        )
        own[self._kind == "StorageUnit"] = daily["storage"] + costs.storage_adjustment
        own[self._kind == "Link"] = daily["links"]
        own[self._kind == "Load"] = _shed(stage).sum(axis=0) * stage.hours * price
        own[self._kind == "operator"] = costs.penalties[:, 1:].sum()  # all but lost load
        return own


def draws(data: Group) -> Iterator[Excess]:
    total = data["total_cost"]
    names = [f"draw {label}" for label in data.get("draw", range(len(total)))]
    parts = data["production_cost"] + data["penalty_cost"] + data["storage_adjustment"]
    yield mismatch("cost", names, total, parts)
    gross = abs(data["profit"]).sum(axis=1)
    yield Excess("profit", names, abs(data["profit"].sum(axis=1) + total), dollars(gross))


def _injections(stage: Stage) -> list[tuple[str, Ints, Floats]]:
    """Each kind of component, its buses and its MW into the grid. A link has two ends."""
    inputs, sent = stage.inputs, stage["link_p"]
    return [
        ("Generator", inputs.generators.bus["bus"], stage["p"]),
        ("StorageUnit", inputs.storage.bus["bus"], stage["storage_p"]),
        ("Load", inputs.loads.bus["bus"], _shed(stage) - stage["load_p"]),
        ("Link", inputs.links.bus["bus0"], -sent),
        ("Link", inputs.links.bus["bus1"], sent * inputs.links.series("efficiency", stage.edges)),
    ]


def _shed(stage: Stage) -> Floats:
    """MW (time, load): each load's part of what is shed at its bus."""
    if not stage["shed"].any():
        return np.zeros(stage["load_p"].shape)
    loads, demand = stage.inputs.loads, stage["load_p"].clip(1e-12)
    return demand * (stage["shed"] / loads.by_bus(demand).clip(1e-12))[:, loads.bus["bus"]]

"""Regulation, responsive reserve and non-spinning reserve."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.errors import InputError
from flexplugin.grid.grid import Grid
from flexplugin.inputs.study.keys import checked
from flexplugin.inputs.study.settings import Ancillary
from flexplugin.model.market.headroom import Claim, Direction
from flexplugin.model.market.market import Market, Outcome
from flexplugin.model.market.variables import dataset
from flexplugin.model.solving.expression import Expr, concatenate
from flexplugin.products.parts.arguments import aligned, described
from flexplugin.products.parts.offers import eligible, require_positive


class Service(NamedTuple):
    direction: Direction
    response: float  # hours
    backing: float  # hours of stored energy behind each MW
    offline: bool


SERVICES = {
    "regulation_up": Service("up", 5 / 60, 0.5, False),
    "regulation_down": Service("down", 5 / 60, 0.5, False),
    "responsive": Service("up", 10 / 60, 0.5, False),
    "non_spinning": Service("up", 30 / 60, 4.0, True),
}


@dataclass(frozen=True)
class Procured:
    """One service in one market."""

    sold: Expr  # (time, resource)
    shortage: Expr  # (time,)
    rows: Ints


class AncillaryServices:
    """System-wide requirements in MW, each a number or a series by snapshot.

    A requirement that cannot be met for less than `shortage_price`, in $/MW per hour, is not.
    `demand_curve` lists cheaper steps before that: up to what share of a requirement is short,
    and the price of that step.
    """

    def __init__(
        self,
        *,
        regulation_up: Any = 0.0,
        regulation_down: Any = 0.0,
        responsive: Any = 0.0,
        non_spinning: Any = 0.0,
        shortage_price: float = 1000.0,
        demand_curve: Sequence[tuple[float, float]] = (),
        sellers: Sequence[str] | None = None,
    ) -> None:
        require_positive("shortage_price", shortage_price)
        given = (regulation_up, regulation_down, responsive, non_spinning)
        self._required = dict(zip(SERVICES, given, strict=True))
        self._price, self._sellers = shortage_price, sellers
        keys = {"shortage_price": shortage_price, "demand_curve": demand_curve}
        self._steps = checked(Ancillary, keys).demand_curve if len(demand_curve) else ()

    def __repr__(self) -> str:
        return described(self, **self._required, shortage_price=self._price, sellers=self._sellers)

    def _prepare(self, given: Grid, grid: Grid) -> Grid:
        return grid

    def _add(self, market: Market) -> "Awards":
        required = {name: self._requirement(name, market.grid) for name in SERVICES}
        # Ten minutes of ramp hold at least half as much in five. So while regulation is the smaller
        # part, any MW of the two together can be split pro rata, and one variable does for both.
        joint = (required["regulation_up"] <= required["responsive"]).all()
        spinning = ["regulation_up", "responsive"]
        bundles = [spinning] if joint else [[name] for name in spinning]
        procured: dict[str, Procured] = {}
        for bundle in (*bundles, ["regulation_down"], ["non_spinning"]):
            procured |= self._procure(market, {name: required[name] for name in bundle})
        parts = [procured[name] for name in SERVICES]
        return Awards(
            market,
            concatenate([part.sold[:, None, market.sellers] for part in parts], axis=1),
            concatenate([part.shortage[:, None] for part in parts]),
            np.stack([part.rows for part in parts], axis=1),
        )

    def _requirement(self, name: str, grid: Grid) -> Floats:
        given = self._required[name]
        if np.isscalar(given):
            require_positive(name, given, or_zero=True)
            return np.full(len(grid.times), given, dtype=float)
        required = aligned(given, name, "snapshot", {"snapshot": grid.times})
        if (required < 0).any():
            raise InputError(f"{name} may not be negative.")
        return required

    def _procure(self, market: Market, bundle: dict[str, Floats]) -> dict[str, Procured]:
        """Buy services together, on the terms of the last, which is the slowest."""
        program, headroom, name = market.program, market.headroom, list(bundle)[-1]
        service, required = SERVICES[name], np.sum(list(bundle.values()), axis=0)
        allowed = eligible(market, self._sellers) & (required > 0)[:, None]
        units, storage = np.split(allowed, [len(market.grid.generators.names)], axis=1)
        room = headroom.online_room(service.direction, service.response) * units
        reach = headroom.switched_room(service.direction, service.response) * units
        online = program.variables(name, room, lazy=_spare(market, service, room, required))
        offline = program.variables(f"{name}-offline", reach * service.offline)
        stored = program.variables(f"{name}-stored", headroom.storage_room() * storage)
        sold = concatenate([online + offline, stored])
        shortage = program.variables(f"{name}-shortage", np.where(required > 0, np.inf, 0))
        program.charge("ancillary_shortage", shortage * (self._price * market.window.weights[:, 0]))
        for (begin, _), (end, price) in pairwise([(0, 0), *self._steps]):
            step = program.variables(f"{name}-shortage", required * (end - begin))
            program.charge("ancillary_shortage", step * (price * market.window.weights[:, 0]))
            shortage = shortage + step
        met = sold.sum() + shortage
        rows = program.constrain(name, met, required, required, where=required > 0, coupling=True)
        procured = {}
        for part, own in bundle.items():
            share, terms = (own / np.where(required > 0, required, 1))[:, None], SERVICES[part]
            if own.any():
                held = (amount * share for amount in (online, stored, offline))
                headroom.claims.append(
                    Claim(terms.direction, terms.response, terms.backing, False, *held)
                )
            priced = np.where(own > 0, rows, -1)
            procured[part] = Procured(sold * share, shortage * share[:, 0], priced)
        return procured


def _spare(market: Market, service: Service, room: Floats, required: Floats) -> Bools:
    """The units on line that a service is unlikely to need, as others give it for nothing."""
    if service.direction == "up":
        return np.full(room.shape, service.offline)
    curves = market.grid.curves
    order = np.argsort(curves.slope[0, curves.first], kind="stable")  # the cheapest run high
    cheaper = (room[:, order].cumsum(axis=1) - room[:, order])[:, np.argsort(order)]
    return cheaper > 3 * required[:, None]


@dataclass(frozen=True)
class Awards:
    """Reads all four services."""

    market: Market
    sold: Expr  # (time, service, seller)
    shortage: Expr  # (time, service)
    rows: Ints

    def __call__(self, outcome: Outcome) -> xr.Dataset:
        market, solution = self.market, outcome.solution
        sellers = market.resources[market.sellers]
        return dataset(
            {"time": market.grid.times, "service": list(SERVICES), "seller": sellers},
            ancillary_price=solution.dual(self.rows) / market.window.weights,
            ancillary_sold=solution[self.sold],
            ancillary_shortage=solution[self.shortage],
        )

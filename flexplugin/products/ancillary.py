"""Regulation, responsive reserve and non-spinning reserve."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from flexplugin.arrays import Ints
from flexplugin.errors import InputError
from flexplugin.grid.grid import Grid
from flexplugin.market.headroom import Claim, Direction
from flexplugin.market.market import Market, Outcome
from flexplugin.market.variables import dataset
from flexplugin.products.inputs import aligned
from flexplugin.products.offers import eligible, require_positive
from flexplugin.solving.expression import Expr, concatenate
from flexplugin.solving.program import Solution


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
    """

    def __init__(
        self,
        *,
        regulation_up: Any = 0.0,
        regulation_down: Any = 0.0,
        responsive: Any = 0.0,
        non_spinning: Any = 0.0,
        shortage_price: float = 1000.0,
        sellers: Sequence[str] | None = None,
    ) -> None:
        require_positive("shortage_price", shortage_price)
        given = (regulation_up, regulation_down, responsive, non_spinning)
        self._required = dict(zip(SERVICES, given, strict=True))
        self._price, self._sellers = shortage_price, sellers

    def prepare(self, given: Grid, grid: Grid) -> Grid:
        return grid

    def add(self, market: Market) -> "Awards":
        procured = [self._procure(market, name) for name in SERVICES]
        return Awards(
            market,
            concatenate([part.sold[:, None, market.sellers] for part in procured], axis=1),
            concatenate([part.shortage[:, None] for part in procured]),
            np.stack([part.rows for part in procured], axis=1),
        )

    def _procure(self, market: Market, name: str) -> Procured:
        program, headroom, service = market.program, market.headroom, SERVICES[name]
        required, steps = self._required[name], len(market.grid.times)
        if np.isscalar(required):
            require_positive(name, required, or_zero=True)
            required = np.full(steps, required, dtype=float)
        else:
            required = aligned(required, name, "snapshot", {"snapshot": market.grid.times})
        if (required < 0).any():
            raise InputError(f"{name} may not be negative.")
        if not required.any():
            nothing = Expr.zeros(steps, len(market.resources))
            return Procured(nothing, Expr.zeros(steps), np.full(steps, -1))
        allowed = eligible(market, self._sellers) & (required > 0)[:, None]
        units, storage = np.split(allowed, [len(market.grid.generators.names)], axis=1)
        direction, response = service.direction, service.response
        online = program.variables(name, headroom.online_room(direction, response) * units)
        reach = headroom.switched_room(direction, response) * units * service.offline
        offline = program.variables(f"{name}-offline", reach)
        stored = program.variables(f"{name}-stored", headroom.storage_room() * storage)
        headroom.claims.append(
            Claim(direction, response, service.backing, False, online, stored, offline)
        )
        sold = concatenate([online + offline, stored])
        shortage = program.variables(f"{name}-shortage", np.where(required > 0, np.inf, 0))
        program.charge("ancillary_shortage", shortage * (self._price * market.window.weights[:, 0]))
        met = sold.sum() + shortage
        rows = program.constrain(name, met, required, required, where=required > 0)
        return Procured(sold, shortage, rows)


@dataclass(frozen=True)
class Awards:
    """Reads all four services. Real time takes its arrays, one step at a time."""

    market: Market
    sold: Expr  # (time, service, seller)
    shortage: Expr  # (time, service)
    rows: Ints

    def arrays(self, solution: Solution) -> dict[str, Any]:
        return {
            "ancillary_price": solution.dual(self.rows) / self.market.window.weights,
            "ancillary_sold": solution[self.sold],
            "ancillary_shortage": solution[self.shortage],
        }

    @property
    def labels(self) -> dict[str, Any]:
        return {"service": list(SERVICES), "seller": self.market.resources[self.market.sellers]}

    def __call__(self, outcome: Outcome) -> xr.Dataset:
        coords = {"time": self.market.grid.times} | self.labels
        return dataset(coords, **self.arrays(outcome.solution))

"""Lost load and over-generation: the slacks of the power balance."""

import numpy as np

from flexplugin.arrays import Floats, Ints
from flexplugin.grid.grid import Grid
from flexplugin.model.market.injection import Injection
from flexplugin.model.market.market import Market
from flexplugin.model.solving.program import Solution

MARGIN = 1e-5  # MW; keeps a slack off its bound, so that an island with no supply has its price


class Relief:
    """One variable per island, shared out pro rata, and one per bus only where prices call for it.

    Once no other bus has a price beyond the penalty, the optimum is that of a model with a
    variable at every bus.
    """

    def __init__(
        self, market: Market, kind: str, sign: int, price: float, buses: Ints, limit: Floats
    ) -> None:
        """`limit` (time, bus) is the most that can be shed or spilled, at `buses` alone."""
        self._market, self._program = market, market.program
        self._kind, self._sign, self._price = kind, sign, price
        self._buses, self._limit = buses, limit[:, buses]
        topology = market.grid.topology
        self._island, self._islands = topology.island[buses], topology.islands
        weight = self._limit + 1e-12 * ~self._totals()[:, self._island].astype(bool)
        self._share = weight / self._totals(weight)[:, self._island]
        self.pooled = self._program.variables(
            kind, self._most(), mutable=self._served() & market.window.revisable
        )
        self._program.charge(kind, self.pooled * (price * market.window.weights))
        self.injections = [Injection(self.pooled * sign, buses, self._island, self._share)]
        self._own = np.zeros(len(buses), dtype=bool)
        self._rows: list[tuple[Ints, Ints]] = []

    def wanted(self, lmp: Floats) -> Ints:
        """The buses that have no variable of their own, and a price beyond the penalty."""
        beyond = (self._sign * lmp[:, self._buses] > self._price + 1e-3).any(axis=0)
        return self._buses[beyond & ~self._own]

    def among(self, buses: Ints) -> Ints:
        return np.intersect1d(buses, self._buses)

    def open(self, buses: Ints) -> Injection:
        """Give these buses variables of their own."""
        sites = np.searchsorted(self._buses, buses)
        limit = self._limit[:, sites]
        own = self._program.variables(f"{self._kind}-bus", np.full(limit.shape, np.inf))
        self._program.charge(self._kind, own * (self._price * self._market.window.weights))
        total = own + self.pooled[:, self._island[sites]] * self._share[:, sites]
        rows = self._program.constrain(f"{self._kind}-bus", total, upper=limit, coupling=True)
        self._own[sites] = True
        self._rows.append((sites, rows))
        self.injections.append(Injection(own * self._sign, buses))
        return self.injections[-1]

    def closed_near(self, buses: Ints) -> Ints:
        """The buses on the islands of these that have no variable of their own."""
        near = np.isin(self._island, self._market.grid.topology.island[buses])
        return self._buses[near & ~self._own]

    def revise(self, limit: Floats) -> None:
        limit = limit[:, self._buses]
        for sites, rows in self._rows:
            self._program.move_rows(rows, (limit - self._limit)[:, sites])
        self._limit = limit
        self._program.move(self.pooled, self._most())

    def used(self, solution: Solution, steps: slice = slice(None)) -> Floats:
        """MW by time and bus."""
        grid = self._market.grid
        parts = [grid.by_bus(part.by_site(solution, steps), part.bus) for part in self.injections]
        return (self._sign * np.sum(parts, axis=0)).clip(0)

    def busy(self, solution: Solution) -> Ints:
        """The buses that use a variable of their own."""
        parts = [part.bus[solution[part.mw].any(axis=0)] for part in self.injections[1:]]
        return np.concatenate([self._buses[:0], *parts])

    def _served(self) -> Floats:
        return np.bincount(self._island, minlength=self._islands) > 0

    def _most(self) -> Floats:
        return self._totals() + MARGIN * self._served()

    def _totals(self, values: Floats | None = None) -> Floats:
        values = self._limit if values is None else values
        return np.array([np.bincount(self._island, row, self._islands) for row in values])


def spillable(grid: Grid, can_run: Floats, load: Floats) -> Floats:
    """MW (time, bus) of output that may be unable to come down."""
    units = grid.generators
    slow = np.isfinite(units.ramp_down) & ~units.uncertain
    stuck = np.where(slow, units.p_max, units.p_min).clip(0) * can_run
    return grid.by_bus(stuck, units.bus) + (-load).clip(0)

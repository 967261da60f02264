"""A program's commitment alone, with cuts in place of each hour's dispatch."""

from collections.abc import Callable

import numpy as np

from flexplugin.arrays import Floats, Ints
from flexplugin.model.solving.expression import Expr
from flexplugin.model.solving.highs import Highs
from flexplugin.model.solving.program import Program, Solution
from flexplugin.model.solving.search import Search
from flexplugin.model.solving.solvers import Separator, SolverOptions
from flexplugin.model.solving.stepwise import Stepwise

_UNIT = 1000.0  # $ in a unit of an estimate, which keeps the cuts in the range of the other rows
_MOST_ROUNDS = 60
_STEP = 0.5  # of the way from the best point to the master's, which alone would swing wildly
_BRACKET = 0.03  # of the price


class Master:
    """Benders decomposition by hour. The program's first variables are the commitment.

    The dispatch's rows that join hours are only priced, and its integers are relaxed. So no cost
    here is above the true one, and every bound holds for the whole program.
    """

    def __init__(
        self, whole: Program, unit: Ints, duals: Floats, separate: Separator, seed: int
    ) -> None:
        """`unit` is that of each variable of the commitment. `duals` price the joining rows."""
        self._whole, self._unit, self._given, self._seed = whole, unit, slice(len(unit)), seed
        self._hours = Stepwise(whole, whole.integer[self._given] * 0.5, separate, seed)
        self._duals: list[Floats] = []  # behind each round of cuts
        self.price(duals)

    def price(self, duals: Floats) -> None:
        """Take other prices for the joining rows, and restate the cuts at them."""
        whole, given, self._program = self._whole, self._given, Program()
        program, matrix = self._program, whole.matrix()
        program.times = whole.times
        self._highs: Highs | None = None
        self._commitment = program.variables(
            "commitment",
            whole.upper[given],
            whole.lower[given],
            integer=whole.integer[given],
            step=whole.step[given],
        )
        rows = np.flatnonzero(np.diff(matrix[:, given.stop :].indptr) == 0)
        own = matrix[rows].tocoo()
        sums = self._own(Expr(np.zeros(len(rows)), own.row, own.col, own.data))
        program.constrain("commitment", sums, whole.row_lower[rows], whole.row_upper[rows])
        self._cost = (self._commitment * whole.cost[given])[None].sum() + whole.offset
        self._cost += self._own(self._hours.price(duals))
        self._estimate = program.variables("dispatch", np.full(len(whole.times), np.inf), -np.inf)
        program.charge("commitment", self._cost)
        program.charge("dispatch", self._estimate * _UNIT)
        for earlier in self._duals:
            self._add(self._hours.cuts_from(earlier))

    def cost(self, commitment: Floats) -> float:
        """Dispatch each hour, and add the cuts that are tight there."""
        self._duals.append(self._hours.duals(commitment))
        cuts = self._hours.cuts_from(self._duals[-1])
        self._add(cuts)
        values = commitment[self._commitment.cell]
        return float(cuts.value(commitment).sum() + self._cost.value(values).sum())

    def relax(self, start: Floats, error: float, late: Callable[[], bool]) -> tuple[Floats, float]:
        """A commitment with units partly on, and a bound within a relative `error` of its cost."""
        best, lowest = start, self.cost(start)
        for _ in range(_MOST_ROUNDS):
            relaxed = self._relaxed()
            if lowest - relaxed.objective <= error * abs(lowest) or late():
                break
            trial = best + _STEP * (relaxed[self._commitment] - best)
            if (cost := self.cost(trial)) < lowest:
                best, lowest = trial, cost
        return best, relaxed.objective

    def search(self, options: SolverOptions) -> tuple[Floats, float]:
        """A whole commitment that the cuts so far find cheap, and a bound."""
        program, duals = self._program, self._relaxed().duals
        unit = self._unit[self._commitment.cell][program.integer[: len(self._commitment.cell)]]
        guesses = [duals * (1 - _BRACKET), duals * (1 + _BRACKET)]
        solution = Search(program, unit, lambda: guesses, lambda _: False, options).run()
        return solution[self._commitment], solution.bound

    def _relaxed(self) -> Solution:
        program = self._program
        if self._highs is None:
            self._highs = Highs(program.matrix(), program.cost, program.bounds(), self._seed)
        else:
            self._highs.extend(program.matrix(), program.cost, program.bounds())
        values, duals = self._highs.solve()
        objective = float(program.cost @ values) + program.offset
        return Solution(values, duals, objective, objective)

    def _add(self, cuts: Expr) -> None:
        over, holds = self._estimate - self._own(cuts) * (1 / _UNIT), np.isfinite(cuts.constant)
        self._program.constrain("cut", over, lower=0, where=holds, coupling=True)

    def _own(self, sums: Expr) -> Expr:
        """Sums of the whole program's variables, in those of this one."""
        terms = self._commitment[sums.column] * sums.factor
        return terms.sum_by(sums.cell, len(sums.constant)) + sums.constant

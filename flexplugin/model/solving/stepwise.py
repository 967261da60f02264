"""Bound a program's cost from below, step by step, as a function of what was decided before it."""

from functools import partial

import numpy as np
from scipy import sparse

from flexplugin.arrays import Floats
from flexplugin.model.solving.expression import Expr
from flexplugin.model.solving.highs import Highs
from flexplugin.model.solving.program import Bounds, Program, Solution
from flexplugin.model.solving.solvers import Separator
from flexplugin.model.solving.steps import Steps, joining

_NUDGE = 1e-5
_FLAT = 1e-5  # a smaller reduced cost is rounding


class Stepwise:
    """A program whose first variables are given, and whose rows that join steps are only priced.

    Any prices of the right sign leave a lower bound, and the program's own duals leave it exact.
    The given variables' own cost is left out.
    """

    def __init__(self, program: Program, centre: Floats, separate: Separator, seed: int) -> None:
        """`centre` is a value of the given variables with every unit partly on."""
        self._program, self._centre, self._separate = program, centre, separate
        self._given, self._own = slice(len(centre)), slice(len(centre), None)
        self._steps = Steps(partial(Highs, seed=seed))
        self._priced = np.empty(0)  # what the joining rows add to each variable's cost

    def price(self, duals: Floats) -> Expr:
        """Take these duals for the joining rows. Returns the cost that then lies in no step."""
        matrix, step = self._program.matrix(), self._program.step
        duals, earned = self._earned(duals * joining(matrix[:, self._own], step[self._own]))
        self._priced = -duals @ matrix
        self._load()
        return linear(earned.sum(keepdims=True), self._priced[None, self._given])

    def cuts(self, given: Floats) -> Expr:
        """By step: a bound for all values of the given variables, which is tight at these."""
        return self.cuts_from(self.duals(given))

    def duals(self, given: Floats) -> Floats:
        """Of each step's dispatch."""
        # With a unit wholly on or off many duals are optimal, and most of them make poor bounds.
        nudged = given + _NUDGE * (self._centre - given)
        while True:
            if len(self._program.row_lower) > self._by_own.shape[0]:
                self._load()
            values, duals = self._steps.solve(self._bounds(nudged), self._bounds(given))
            if not self._separate(Solution(np.append(nudged, values), duals, np.nan, np.nan)):
                return duals

    def cuts_from(self, duals: Floats) -> Expr:
        """The dual objective. It stays a bound when the given variables or the prices move."""
        step, count = self._program.step[self._own], len(self._program.times)
        duals, earned = self._earned(np.pad(duals, (0, self._by_own.shape[0] - len(duals))))
        rows = np.flatnonzero(duals)
        row_step = step[self._by_own.indices[self._by_own.indptr[rows]]]
        reduced = self._cost - duals @ self._by_own
        side = np.where(reduced > 0, self._program.lower[self._own], self._program.upper[self._own])
        at_bounds = reduced * np.where(np.isinf(side) & (abs(reduced) < _FLAT), 0, side)
        constants = np.bincount(row_step, earned[rows], count) + np.bincount(step, at_bounds, count)
        by_step = sparse.csr_array((duals[rows], (row_step, rows)), (count, len(duals)))
        return linear(constants, -(by_step @ self._by_given).toarray())

    def _earned(self, duals: Floats) -> tuple[Floats, Floats]:
        """The duals, without any of the wrong sign; and each times the bound that it prices."""
        side = np.where(duals > 0, self._program.row_lower, self._program.row_upper)
        finite = np.isfinite(side)
        return duals * finite, duals * np.where(finite, side, 0)

    def _load(self) -> None:
        program, matrix = self._program, self._program.matrix()
        priced = np.pad(self._priced, (0, len(program.cost) - len(self._priced)))
        self._by_given, self._by_own = matrix[:, self._given], matrix[:, self._own]
        self._cost, step = (program.cost + priced)[self._own], program.step[self._own]
        self._steps.load(self._by_own, self._cost, self._bounds(self._centre), step)

    def _bounds(self, given: Floats) -> Bounds:
        program, taken = self._program, self._by_given @ given
        own = program.lower[self._own], program.upper[self._own]
        return Bounds(*own, program.row_lower - taken, program.row_upper - taken)


def linear(constants: Floats, slopes: Floats) -> Expr:
    """One cell for each row of `slopes`, whose columns are the first variables of a program."""
    cell, column = np.nonzero(slopes)
    return Expr(constants, cell, column, slopes[cell, column])

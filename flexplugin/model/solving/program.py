"""A linear or mixed-integer program under construction."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.errors import SolveError
from flexplugin.model.solving.expression import Expr

_TOLERANCE = 1e-7
_NOTHING = (np.empty(0, dtype=int),) * 3


@dataclass(frozen=True)
class Bounds:
    """The bounds that one solve uses, which may be other than the program's own."""

    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats

    def of(self, columns: Ints, rows: Ints) -> "Bounds":
        sides = self.row_lower[rows], self.row_upper[rows]
        return Bounds(self.lower[columns], self.upper[columns], *sides)

    def grown(self, now: "Bounds") -> "Bounds":
        """With the rows as they are `now`, and the variables that have been added since."""
        lower, upper = (
            np.concatenate([own, later[len(own) :]])
            for own, later in ((self.lower, now.lower), (self.upper, now.upper))
        )
        return replace(now, lower=lower, upper=upper)


@dataclass(frozen=True)
class Solution:
    values: Floats
    duals: Floats  # NaN where the solve gives none
    objective: float
    bound: float  # no solution costs less
    outlined: bool = False  # the whole program was too large to search

    def __getitem__(self, expr: Expr) -> Floats:
        return expr.value(self.values)

    def dual(self, rows: Ints) -> Floats:
        """The objective's change per unit of each row's bound; zero for rows left out."""
        return np.append(self.duals, 0.0)[rows]

    def at_prices(self, duals: Floats) -> "Solution":
        """With the duals of an earlier solve, in which the rows that came later do not bind."""
        return replace(self, duals=np.pad(duals, (0, len(self.duals) - len(duals))))

    @property
    def gap(self) -> float:
        return max(0.0, self.objective - self.bound) / max(abs(self.objective), 1.0)


class Program:
    """Named blocks of variables and rows. The first axis of each is time, unless `step` is given.

    A variable with equal bounds becomes a constant, and a row that the bounds imply is left out.
    So one formulation serves both commitment and, with the status given, a much smaller dispatch.
    """

    def __init__(self) -> None:
        self.lower, self.upper, self.cost = np.empty(0), np.empty(0), np.empty(0)
        self.integer, self.step = np.empty(0, dtype=bool), np.empty(0, dtype=int)
        self.row_lower, self.row_upper = np.empty(0), np.empty(0)
        self.row_step = np.empty(0, dtype=int)
        self.offset = 0.0
        self._entries: list[tuple[Ints, Ints, Floats]] = []  # row, column, factor
        self.blocks: list[tuple[str, slice]] = []
        self.row_blocks: list[tuple[str, slice]] = []
        self.charges: list[tuple[str, Expr]] = []
        self.mutable, self.lazy, self.deferred, self.minor = np.empty((4, 0), dtype=bool)
        self.coupling, self.row_lazy = np.empty((2, 0), dtype=bool)
        self.resting: tuple[Ints, Floats, Ints] = _NOTHING  # column, value, group
        self._matrix = sparse.csr_array((0, 0))
        # For messages: each one's place on its block's last axis, and what the axes stand for.
        self.item, self.row_item = np.empty((2, 0), dtype=int)
        self.names: dict[str, Sequence[object]] = {}  # by how the blocks' names begin
        self.times: Sequence[object] = ()

    def variables(
        self,
        name: str,
        upper: Floats,
        lower: Floats | float = 0.0,
        *,
        integer: Bools | bool = False,
        mutable: Bools | bool = False,
        lazy: Bools | bool = False,
        deferred: Bools | bool = False,
        minor: bool = False,
        step: Ints | None = None,
    ) -> Expr:
        """Variables in the shape of their bounds.

        `mutable` ones may get other bounds later. The other marks only make a solve faster:

        - `lazy` ones are unlikely to leave their lower bound, and wait until prices call for them.
        - `deferred` ones slow the LP and save little, so they wait until the rest is nearly solved.
        - `minor` integers cost little to round up, which is done last and does not move prices.
        """
        lower, upper, moves = np.broadcast_arrays(lower, upper, mutable)
        free = (upper > lower + _TOLERANCE) | moves
        start, count = len(self.lower), int(free.sum())
        columns = np.full(free.shape, -1)
        columns[free] = np.arange(start, start + count)
        self.lower = np.append(self.lower, lower[free])
        self.upper = np.append(self.upper, upper[free])
        self.cost = np.append(self.cost, np.zeros(count))
        self.integer = np.append(self.integer, np.broadcast_to(integer, free.shape)[free])
        self.step = np.append(self.step, _steps(free, step))
        self.item = np.append(self.item, _items(free))
        self.mutable = np.append(self.mutable, moves[free])
        self.lazy = np.append(self.lazy, np.broadcast_to(lazy, free.shape)[free])
        self.deferred = np.append(self.deferred, np.broadcast_to(deferred, free.shape)[free])
        self.minor = np.append(self.minor, np.full(count, minor))
        self.blocks.append((name, slice(start, start + count)))
        return Expr.of_columns(columns, lower)

    def alias(self, name: str, expr: Expr) -> Expr:
        """The same values with one term a cell, for use in many rows."""
        long = expr.terms > 1
        lowest, highest = self.range(expr)
        short = self.variables(name, np.where(long, highest, 0), np.where(long, lowest, 0))
        self.constrain(name, short - expr, 0, 0, where=long)
        return short + expr.where(~long)

    def constrain(
        self,
        name: str,
        expr: Expr,
        lower: Floats | float = -np.inf,
        upper: Floats | float = np.inf,
        *,
        where: Bools | bool = True,
        coupling: bool = False,
        lazy: Bools | bool = False,
        step: Ints | None = None,
    ) -> Ints:
        """Add rows, and return their numbers: -1 where left out.

        `coupling` rows are never left out. They join units, or have duals read or bounds moved.
        `lazy` rows are unlikely to bind, so the solver gets them only once they are violated.
        """
        wanted = np.broadcast_to(where, expr.shape)
        if not coupling:
            lowest, highest = self.range(expr)
            slack = np.where(expr.terms > 0, _TOLERANCE, 1e-5)
            wanted = wanted & ((lowest < lower - slack) | (highest > upper + slack))
        start, count = len(self.row_lower), int(wanted.sum())
        rows = np.full(expr.shape, -1)
        rows[wanted] = np.arange(start, start + count)
        self.row_lower = np.append(self.row_lower, (lower - expr.constant)[wanted])
        self.row_upper = np.append(self.row_upper, (upper - expr.constant)[wanted])
        self.row_step = np.append(self.row_step, _steps(wanted, step))
        self.row_item = np.append(self.row_item, _items(wanted))
        self.coupling = np.append(self.coupling, np.full(count, coupling))
        self.row_lazy = np.append(self.row_lazy, np.broadcast_to(lazy, wanted.shape)[wanted])
        self.row_blocks.append((name, slice(start, start + count)))
        self.add_terms(rows, expr)
        return rows

    def add_terms(self, rows: Ints, expr: Expr) -> None:
        """Add an expression's terms to rows. After a solve, they must be of new variables."""
        row = rows.ravel()[expr.cell]
        kept = row >= 0
        if not np.isfinite(expr.factor[kept]).all():
            raise SolveError("The model has a coefficient that is not finite.")
        self._entries.append((row[kept], expr.column[kept], expr.factor[kept]))

    def charge(self, kind: str, dollars: Expr) -> None:
        """Add to the objective."""
        self.cost += np.bincount(dollars.column, dollars.factor, len(self.cost))
        self.offset += float(dollars.constant.sum())
        self.charges.append((kind, dollars))

    def rest(self, variables: Expr, full: Bools, empty: Bools) -> None:
        """Say which items (the last axis) will likely stay at their upper or their lower bound."""
        item = variables.cell % variables.shape[-1]
        column, item = (each[(full | empty)[item]] for each in (variables.column, item))
        self.resting = column, np.where(full[item], self.upper[column], self.lower[column]), item

    def move(self, variables: Expr, upper: Floats, lower: Floats | float = 0.0) -> None:
        """Give mutable variables new bounds."""
        for bounds, new in ((self.lower, lower), (self.upper, upper)):
            bounds[variables.column] = np.broadcast_to(new, variables.shape).ravel()[variables.cell]

    def move_rows(self, rows: Ints, change: Floats) -> None:
        """Shift both bounds of coupling rows."""
        self.row_lower[rows] += change
        self.row_upper[rows] += change

    def range(self, expr: Expr) -> tuple[Floats, Floats]:
        """The least and the most that the variables' bounds allow."""
        mutable = self.mutable[expr.column]
        ends = (
            np.where(mutable, -np.inf, self.lower[expr.column]) * expr.factor,
            np.where(mutable, np.inf, self.upper[expr.column]) * expr.factor,
        )
        lowest, highest = expr.total(np.minimum(*ends)), expr.total(np.maximum(*ends))
        return expr.constant + lowest, expr.constant + highest

    def bounds(self) -> Bounds:
        arrays = (self.lower, self.upper, self.row_lower, self.row_upper)
        return Bounds(*(array.copy() for array in arrays))

    def matrix(self) -> sparse.csr_array:
        shape = (len(self.row_lower), len(self.lower))
        if self._entries or self._matrix.shape != shape:
            self._matrix.resize(shape)
            row, column, factor = map(np.concatenate, zip(*self._entries, _NOTHING, strict=True))
            added = sparse.csr_array((factor, (row, column)), shape, dtype=float)
            self._matrix, self._entries = self._matrix + added, []
            self._matrix.data[abs(self._matrix.data) < 1e-9] = 0
            self._matrix.eliminate_zeros()
        return self._matrix

    def padded(self, solution: Solution) -> Solution:
        """An earlier solution, which needs none of the slacks and rows that were added since."""
        values = np.pad(solution.values, (0, len(self.lower) - len(solution.values)))
        duals = np.pad(solution.duals, (0, len(self.row_lower) - len(solution.duals)))
        return replace(solution, values=values, duals=duals)

    def cheapest(self, *solutions: Solution) -> Solution:
        """The first of the cheapest, with the best of their bounds."""
        best = min(solutions, key=lambda solution: solution.objective)
        bound = min(max(solution.bound for solution in solutions), best.objective)
        return replace(self.padded(best), bound=bound)

    def charged(self, solution: Solution) -> dict[str, float]:
        """The objective by kind of cost."""
        totals: dict[str, float] = {}
        for kind, dollars in self.charges:
            totals[kind] = totals.get(kind, 0.0) + float(solution[dollars].sum())
        return totals

    def charged_by_step(self, solution: Solution, kinds: Sequence[str]) -> Floats:
        """What the variables of some kinds cost in each of `times`."""
        cost = np.zeros(len(self.times))
        for dollars in (dollars for kind, dollars in self.charges if kind in kinds):
            paid = dollars.factor * solution.values[dollars.column]
            cost += np.bincount(self.step[dollars.column], paid, len(cost))
        return cost


def _items(mask: Bools) -> Ints:
    return np.nonzero(np.atleast_1d(mask))[-1]


def _steps(mask: Bools, step: Ints | None) -> Ints:
    return np.nonzero(mask)[0] if step is None else np.broadcast_to(step, mask.shape)[mask]

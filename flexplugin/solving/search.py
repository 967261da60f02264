"""Solve a program whose rows arrive when violated, and prove a commitment's gap."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from time import monotonic
from typing import Protocol

import numpy as np

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.errors import SolveError
from flexplugin.solving.highs import Highs
from flexplugin.solving.program import Bounds, Program, Solution

# Adds what a solution shows to be missing from the program; returns whether there was any.
Separator = Callable[[Solution], bool]


class Solver(Protocol):
    def relaxed(self, bounds: Bounds) -> Solution: ...

    def integral(
        self, bounds: Bounds, gap: float, seconds: float, start: Floats | None, enough: float
    ) -> Solution: ...


@dataclass(frozen=True)
class Effort:
    name: str = "highs"
    gap: float = 0.001
    time_limit: float = 1800
    seed: int = 0

    def solver(self, program: Program) -> Solver:
        if self.name == "highs":
            return Highs(program, self.seed)
        from flexplugin.solving.other import LinopySolver  # slow to import

        return LinopySolver(program, self.name)


def converge(solver: Solver, bounds: Callable[[], Bounds], separate: Separator) -> Solution:
    """Solve the LP until its solution violates nothing."""
    while True:
        solution = solver.relaxed(bounds())
        if not separate(solution):
            return solution


class Search:
    """Relax, fix the units that come out whole, and branch on the others.

    The relaxation's bound proves the gap. While that is too wide, more units are opened, up to
    all of them. The answer is always the LP with the commitment fixed, so its duals are prices.
    """

    def __init__(self, program: Program, unit: Ints, separate: Separator, effort: Effort) -> None:
        """`unit` says which unit each integer variable belongs to."""
        self._program, self._unit, self._separate, self._effort = program, unit, separate, effort
        self._columns = np.flatnonzero(program.integer)
        self._solver = effort.solver(program)
        self._deadline = monotonic() + effort.time_limit

    def run(self) -> Solution:
        relaxed = self._relax()
        if not len(self._columns):
            return relaxed
        opened = self._fractional(relaxed)
        if not opened.any():
            return replace(self._price(relaxed), bound=relaxed.objective)
        best, bound = None, relaxed.objective
        while True:
            rows = len(self._program.row_lower)
            found = self._branch(relaxed, opened, best, bound)
            if found is not None:
                priced = self._price(found)
                best = priced if best is None or priced.objective < best.objective else best
                # A bound holds for the whole problem only if no unit and no slack was held back.
                if opened.all() and len(self._program.row_lower) == rows:
                    bound = max(bound, found.bound)
            grown = len(self._program.row_lower) > rows
            if best is not None and self._done(best, bound, opened.all() and not grown):
                return replace(self._current(best), bound=min(bound, best.objective))
            if grown:
                relaxed = self._relax()
                bound, opened = relaxed.objective, opened | self._fractional(relaxed)
            else:
                opened = self._widen(opened, relaxed)

    def _done(self, best: Solution, bound: float, exhausted: bool) -> bool:
        proven = replace(best, bound=bound).gap <= self._effort.gap + 1e-9
        return proven or exhausted or monotonic() > self._deadline

    def _relax(self) -> Solution:
        return converge(self._solver, self._program.bounds, self._separate)

    def _price(self, solution: Solution) -> Solution:
        everything = np.ones(len(self._columns), dtype=bool)
        return converge(self._solver, lambda: self._fixed(solution, everything), self._separate)

    def _current(self, solution: Solution) -> Solution:
        """The solution, solved again if the program has grown since."""
        stale = len(solution.duals) < len(self._program.row_lower)
        return self._price(solution) if stale else solution

    def _fixed(self, solution: Solution, which: Bools) -> Bounds:
        bounds, columns = self._program.bounds(), self._columns[which]
        bounds.lower[columns] = bounds.upper[columns] = solution.values[columns].round()
        return bounds

    def _fractional(self, solution: Solution) -> Bools:
        values = solution.values[self._columns]
        return np.isin(self._unit, self._unit[abs(values - values.round()) > 1e-6])

    def _branch(
        self, relaxed: Solution, opened: Bools, best: Solution | None, bound: float
    ) -> Solution | None:
        start = None if best is None else self._current(best).values
        gap = self._effort.gap
        # With no answer yet, there is always time for one.
        seconds = max(self._deadline - monotonic(), 1.0 if best else self._effort.time_limit)
        enough = bound + gap * abs(bound) * (1 - gap)
        try:
            return self._solver.integral(
                self._fixed(relaxed, ~opened),
                gap if opened.all() else gap / 2,
                seconds,
                start,
                enough,
            )
        except SolveError:
            if opened.all() and best is None:
                raise
            return None

    def _widen(self, opened: Bools, relaxed: Solution) -> Bools:
        """Also open the units that start or stop in the relaxation; after those, every unit."""
        on = relaxed.values[self._columns] > 0.5
        cycling = np.isin(self._unit, np.intersect1d(self._unit[on], self._unit[~on]))
        return opened | cycling if (cycling & ~opened).any() else np.ones_like(opened)

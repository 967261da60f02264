"""The choice of solver, and solving an LP whose rows arrive when violated."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from flexplugin.arrays import Floats
from flexplugin.model.solving.core import Core
from flexplugin.model.solving.highs import PATIENCE
from flexplugin.model.solving.program import Bounds, Program, Solution
from flexplugin.model.solving.resting import Resting
from flexplugin.model.solving.work import Work

# Adds what a solution shows to be missing from the program; returns whether there was any.
Separator = Callable[[Solution], bool]


class Solver(Protocol):
    def narrow(self, bounds: Bounds) -> None: ...

    def relaxed(self, bounds: Bounds) -> Solution: ...

    def integral(
        self, bounds: Bounds, gap: float, seconds: float, start: Floats | None, enough: float
    ) -> Solution: ...


@dataclass(frozen=True)
class SolverOptions:
    name: str = "highs"
    gap: float = 0.001
    branching: bool = True
    time_limit: float = 1800
    work_limit: float | None = None
    seed: int = 0
    # Steps that will be acted on, where the rest is solved again. Such a search proves no gap.
    binding: int | None = None
    warns: bool = True  # of a gap that it has not proven
    outline: bool = False  # only a commitment is wanted, so deferred variables may stay held

    @property
    def patience(self) -> float:
        """Seconds for a solve without which there is no answer."""
        return max(self.time_limit, PATIENCE)

    def solver(self, program: Program, work: Work | None = None) -> Solver:
        highs = Core(program, self.seed, self.patience, work)
        if self.name == "highs":
            return Resting(program, highs) if len(program.resting[0]) else highs
        from flexplugin.model.solving.other import LinopySolver  # slow to import

        return LinopySolver(program, self.name, highs, self.patience)


def converge(solver: Solver, bounds: Callable[[], Bounds], separate: Separator) -> Solution:
    """Solve the LP until its solution violates nothing."""
    while True:
        solution = solver.relaxed(bounds())
        if not separate(solution):
            return solution

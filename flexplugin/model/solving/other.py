"""Any solver that linopy knows. Each solve starts afresh."""

import math
import warnings
from dataclasses import replace
from typing import Any

import linopy
import numpy as np

from flexplugin.arrays import Floats
from flexplugin.errors import FlexpluginWarning, InputError, SolveError
from flexplugin.model.solving.bridge import Bridge
from flexplugin.model.solving.core import Core
from flexplugin.model.solving.duality import is_optimal
from flexplugin.model.solving.highs import Infeasible
from flexplugin.model.solving.program import Bounds, Program, Solution

# Each solver's names for the relative gap and the time limit.
_OPTIONS = {
    "highs": ("mip_rel_gap", "time_limit"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "cplex": ("mip.tolerances.mipgap", "timelimit"),
    "xpress": ("miprelstop", "timelimit"),
    "copt": ("RelGap", "TimeLimit"),
    "scip": ("limits/gap", "limits/time"),
    "cbc": ("ratioGap", "sec"),
    "glpk": ("mipgap", "tmlim"),
    "mosek": ("MSK_DPAR_MIO_TOL_REL_GAP", "MSK_DPAR_OPTIMIZER_MAX_TIME"),
}
_LONGEST = 10**6  # seconds; GLPK counts milliseconds in 32 bits
_QUIET = {"scip": {"display/verblevel": 0}}
# SCIP has duals only for the rows that reach its LP solver unchanged.
_FOR_DUALS = {
    "scip": {
        "presolving/maxrounds": 0,
        "propagating/maxrounds": 0,
        "propagating/maxroundsroot": 0,
        "heuristics/trivial/freq": -1,
    }
}


class LinopySolver:
    """Each answer to an LP is checked. Once one fails, `highs` solves the program's LPs."""

    def __init__(self, program: Program, name: str, highs: Core, seconds: float) -> None:
        """`seconds` is the most that one LP solve may take."""
        require_solver(name)
        self._program, self._name, self._highs, self._seconds = program, name, highs, seconds
        self._trusted = True

    def narrow(self, bounds: Bounds) -> None:
        """The solver's own presolve does this."""

    def relaxed(self, bounds: Bounds) -> Solution:
        if not self._trusted:
            return self._highs.relaxed(bounds)
        options = self._limits(None, self._seconds) | _FOR_DUALS.get(self._name, {})
        found, program = self._solve(bounds, False, options)[0], self._program
        if is_optimal(program.matrix(), program.cost, bounds, found.values, found.duals):
            return found
        found, self._trusted = self._highs.relaxed(bounds), False
        warnings.warn(
            f"solver.name: '{self._name}' gave no exact prices for a market. HiGHS solved its "
            f"linear programs, the pricing among them, and '{self._name}' did any branching.",
            FlexpluginWarning,
            stacklevel=2,
        )
        return found

    def integral(
        self, bounds: Bounds, gap: float, seconds: float, start: Floats | None, enough: float
    ) -> Solution:
        if enough == np.inf:  # any answer will do
            gap = 1.0
        solution, optimal = self._solve(bounds, True, self._limits(gap, seconds))
        # linopy does not pass on the bound. An optimal ending proves the gap that was asked for.
        proven = solution.objective - gap * abs(solution.objective)
        return replace(solution, bound=proven if optimal and self._name in _OPTIONS else -np.inf)

    def _limits(self, gap: float | None, seconds: float) -> dict[str, Any]:
        values = gap, math.ceil(min(seconds, _LONGEST))
        pairs = zip(_OPTIONS.get(self._name, ()), values, strict=False)
        return {name: value for name, value in pairs if value is not None}

    def _solve(
        self, bounds: Bounds, integer: bool, options: dict[str, Any]
    ) -> tuple[Solution, bool]:
        bridge = Bridge(self._program, linopy.Model())
        bridge.write(bounds, integer=integer)
        options = options | _QUIET.get(self._name, {})
        try:
            status, condition = bridge.model.solve(self._name, progress=False, **options)
        except (IndexError, Warning) as error:  # linopy reads SCIP's solution even if it has none
            raise SolveError(f"{self._name} ended without a solution.") from error
        if condition == "user_interrupt":  # the solver took Ctrl-C for itself
            raise KeyboardInterrupt
        if status != "ok" or not np.isfinite(bridge.model.objective.value):
            kind = Infeasible if "infeasible" in condition else SolveError
            raise kind(f"{self._name} ended with '{condition}'.")
        return bridge.read(), condition == "optimal"


def require_solver(name: str) -> None:
    if name not in linopy.available_solvers:
        installed = ", ".join(linopy.available_solvers)
        raise InputError(f"solver.name: '{name}' is not installed. Installed: {installed}.")

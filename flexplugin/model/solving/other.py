"""Any solver that linopy knows. Each solve starts afresh."""

from dataclasses import replace
from typing import Any

import linopy
import numpy as np

from flexplugin.arrays import Floats
from flexplugin.errors import InputError, SolveError
from flexplugin.model.solving.bridge import Bridge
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
    "mosek": ("MSK_DPAR_MIO_TOL_REL_GAP", "MSK_DPAR_OPTIMIZER_MAX_TIME"),
}


class LinopySolver:
    def __init__(self, program: Program, name: str) -> None:
        require_solver(name)
        self._program, self._name = program, name

    def narrow(self, bounds: Bounds) -> None:
        """The solver's own presolve does this."""

    def relaxed(self, bounds: Bounds) -> Solution:
        return self._solve(bounds, False, {})[0]

    def integral(
        self, bounds: Bounds, gap: float, seconds: float, start: Floats | None, enough: float
    ) -> Solution:
        names = _OPTIONS.get(self._name, ())
        solution, optimal = self._solve(
            bounds, True, dict(zip(names, (gap, seconds), strict=False))
        )
        # linopy does not pass on the bound. An optimal ending proves the gap that was asked for.
        proven = solution.objective - gap * abs(solution.objective)
        return replace(solution, bound=proven if optimal and names else -np.inf)

    def _solve(
        self, bounds: Bounds, integer: bool, options: dict[str, Any]
    ) -> tuple[Solution, bool]:
        bridge = Bridge(self._program, linopy.Model())
        bridge.write(bounds, integer=integer)
        status, condition = bridge.model.solve(self._name, progress=False, **options)
        if status != "ok" or not np.isfinite(bridge.model.objective.value):
            raise SolveError(f"{self._name} ended with '{condition}'.")
        return bridge.read(), condition == "optimal"


def require_solver(name: str) -> None:
    if name not in linopy.available_solvers:
        installed = ", ".join(linopy.available_solvers)
        raise InputError(f"solver.name: '{name}' is not installed. Installed: {installed}.")

"""Cure a priced shortage that the solver left only because it lies within the gap."""

from dataclasses import replace

import numpy as np

from flexplugin.model.market.clearing import Clearing
from flexplugin.model.market.method import solve_between
from flexplugin.model.solving.program import Solution
from flexplugin.model.solving.solvers import SolverOptions

_SHORTAGES = ("lost_load", "overload", "ancillary_shortage")
_CENT = 0.01
_PRECISION = 0.1  # of the shortages' cost


def cured(clearing: Clearing, solution: Solution, options: SolverOptions) -> Solution:
    """Solve again, with idle units free around the short steps. The cheaper answer stands."""
    grid = clearing.market.grid
    cost = clearing.program.charged_by_step(solution, _SHORTAGES)
    short = np.flatnonzero(cost > _CENT)
    if not len(short) or solution.outlined or solution.objective - solution.bound < _CENT:
        return solution
    on = solution[clearing.units.status] > 0.5
    apart = abs(np.arange(len(cost))[:, None] - short).min(axis=1, keepdims=True)
    near = apart < grid.steps_in(grid.generators.min_up).clip(1)
    gap = min(options.gap, _PRECISION * cost.sum() / max(abs(solution.objective), 1))
    found = solve_between(clearing, on, on | near, replace(options, gap=gap, warns=False))
    return clearing.program.cheapest(replace(found, bound=-np.inf), solution)

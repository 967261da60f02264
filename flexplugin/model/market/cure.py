"""Cure a priced shortage that the solver left only because it lies within the gap."""

from dataclasses import replace

import numpy as np

from flexplugin.arrays import Bools
from flexplugin.model.market.by_hour import cheaper, solve_market
from flexplugin.model.market.clearing import Clearing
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
    return cheaper(clearing, replace(found, bound=-np.inf), solution)


def solve_between(
    clearing: Clearing, least: Bools, most: Bools, options: SolverOptions
) -> Solution:
    """Narrow the statuses in the same program, so that the objective counts the same costs."""
    status = clearing.units.status
    lowest, highest = clearing.program.range(status)
    clearing.program.move(status, most * 1.0, least * 1.0)
    try:
        return solve_market(clearing, options)
    finally:
        clearing.program.move(status, highest, lowest)

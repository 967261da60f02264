"""Cure a priced shortage that the solver left only because it lies within the gap."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flexplugin.model.market.clearing import Clearing
from flexplugin.model.market.market import MarketProduct
from flexplugin.model.market.window import PenaltyPrices, Window
from flexplugin.model.solving.program import Solution
from flexplugin.model.solving.solvers import SolverOptions

_SHORTAGES = ("lost_load", "overload", "ancillary_shortage")
_CENT = 0.01
_PRECISION = 0.1  # of the shortages' cost


def cured(
    clearing: Clearing,
    solution: Solution,
    window: Window,
    products: Sequence[MarketProduct],
    prices: PenaltyPrices,
    options: SolverOptions,
) -> tuple[Clearing, Solution]:
    """Solve again, with idle units free around the short steps. The cheaper answer stands."""
    program, grid = clearing.program, window.grid
    cost = np.zeros(len(grid.times))
    for dollars in (dollars for kind, dollars in program.charges if kind in _SHORTAGES):
        np.add.at(
            cost, program.step[dollars.column], dollars.factor * solution.values[dollars.column]
        )
    short = np.flatnonzero(cost > _CENT)
    if not len(short) or solution.objective - solution.bound < _CENT:
        return clearing, solution
    on = solution[clearing.units.status] > 0.5
    apart = abs(np.arange(len(cost))[:, None] - short).min(axis=1, keepdims=True)
    held_off = ~on & (apart >= grid.steps_in(grid.generators.min_up).clip(1))
    held_off |= False if window.held_off is None else window.held_off
    again = Clearing(replace(window, held_on=on, held_off=held_off), products, prices)
    gap = min(options.gap, _PRECISION * cost.sum() / max(abs(solution.objective), 1))
    found = again.solve(replace(options, gap=gap))
    if found.objective > solution.objective - _CENT:
        return clearing, solution
    return again, replace(found, bound=min(solution.bound, found.objective))

"""Clear a market that is too large to search: commit for a simpler one, and then prove the gap."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol, runtime_checkable

import numpy as np

from flexplugin.arrays import Floats
from flexplugin.errors import FlexpluginWarning
from flexplugin.grid.grid import Grid
from flexplugin.model.market.clearing import Clearing
from flexplugin.model.market.given_status import with_status
from flexplugin.model.market.market import MarketProduct
from flexplugin.model.market.method import solve_market
from flexplugin.model.market.transmission import MonitoredConstraints
from flexplugin.model.market.window import PenaltyPrices, Window
from flexplugin.model.solving.program import Solution
from flexplugin.model.solving.progress import Progress
from flexplugin.model.solving.sifting import Sifting
from flexplugin.model.solving.solvers import SolverOptions

Solve = Callable[[Clearing, SolverOptions], Solution]


@runtime_checkable
class Outlined(Protocol):
    def _outline(self, grid: Grid) -> MarketProduct:
        """A simpler product that needs much the same units; itself, if it is simple enough."""


def cleared(
    window: Window,
    products: Sequence[MarketProduct],
    prices: PenaltyPrices,
    options: SolverOptions,
    solve: Solve = solve_market,
    *,
    extended: bool = False,
) -> tuple[Clearing, Solution]:
    """The market and its solution. `extended` prices need the whole market's relaxation."""
    simpler = [p._outline(window.grid) if isinstance(p, Outlined) else p for p in products]
    if extended or options.name != "highs" or simpler == list(products):
        clearing = Clearing(window, products, prices)
        return clearing, clearing.solve(options) if extended else solve(clearing, options)
    monitored = MonitoredConstraints()
    unproven = replace(options, binding=options.binding or len(window.grid.times), outline=True)
    status = _status(Clearing(window, simpler, prices, monitored), unproven, solve)
    clearing = Clearing(window, products, prices, monitored)
    progress = Progress(f"The market from {window.grid.times[0]}")
    progress.phase = "solving its hours apart"
    with progress.shown():
        solution, relaxed = with_status(clearing, status, options)
    if options.binding is None:
        solution = replace(solution, bound=min(_bound(clearing, relaxed), solution.objective))
        _warn(window, solution.gap, options)
    return clearing, solution


def _status(outline: Clearing, options: SolverOptions, solve: Solve) -> Floats:
    return solve(outline, options)[outline.units.status].round()


def _bound(clearing: Clearing, relaxed: Solution) -> float:
    """Its cost, less what the units could gain at its prices with any other status."""
    program = clearing.program
    return Sifting(program, 0, once=True).release(program.padded(relaxed), np.inf)[0]


def _warn(window: Window, gap: float, options: SolverOptions) -> None:
    if options.branching and gap > options.gap + 1e-6:
        warnings.warn(
            f"The commitment from {window.grid.times[0]} has a proven gap of {gap:.3%}, above "
            "solver.gap. With every level checked, this market is too large to search further.",
            FlexpluginWarning,
            stacklevel=4,
        )

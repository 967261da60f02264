"""Two-stage commitment: slow units are committed once, for every outcome."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flexplugin.arrays import Bools, Floats
from flexplugin.model.market.clearing import Clearing, commit, expected_cost
from flexplugin.model.market.commitment import Commitment, define_commitment
from flexplugin.model.market.market import MarketProduct
from flexplugin.model.market.window import PenaltyPrices, Window
from flexplugin.model.solving.program import Program
from flexplugin.model.solving.solvers import SolverOptions


def commit_for_all(
    outcomes: Sequence[Window],
    fast: Bools,
    free: Bools,
    products: Sequence[MarketProduct],
    prices: PenaltyPrices,
    options: SolverOptions,
) -> tuple[Bools, dict[str, float]]:
    """The status that costs least in expectation, as in the first outcome, with its figures.

    Each outcome has its own dispatch and flows. In the others, `fast` units may be started on top
    of that status, and `free` ones stopped too. Those later decisions may be fractional.
    """
    program, first = Program(), outcomes[0]
    scheduled = define_commitment(program, first, np.where(fast, first.probability, 1.0))
    later = [_recourse(program, window, scheduled, fast, free) for window in outcomes[1:]]
    parts = [
        Clearing(window, products, prices, part_of=(program, commitment))
        for window, commitment in zip(outcomes, [scheduled, *later], strict=True)
    ]
    solution, _ = commit(parts, options)
    figures = {"expected_cost": expected_cost(program.charged(solution)), "gap": solution.gap}
    return solution[scheduled.status] > 0.5, figures


def _recourse(
    program: Program, window: Window, scheduled: Commitment, fast: Bools, free: Bools
) -> Commitment:
    slow = window.grid.full(~fast)
    chance: Floats = window.probability * fast
    alone = replace(window, held_on=np.zeros_like(slow), held_off=slow)
    own = define_commitment(program, alone, chance, whole=False)
    added = own.status - scheduled.status
    program.constrain("Generator-status-kept", added, lower=0, where=fast & ~free)
    both = zip(vars(own).values(), vars(scheduled).values(), strict=True)
    return Commitment(*(later.where(fast) + early.where(~fast) for later, early in both))

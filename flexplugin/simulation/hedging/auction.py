"""Award the bids for rights that are worth most and are simultaneously feasible."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from flexplugin.arrays import Floats, Ints
from flexplugin.errors import SolveError
from flexplugin.grid.grid import Grid
from flexplugin.simulation.hedging.feasibility import TOLERANCE, loading, rating, usage
from flexplugin.simulation.hedging.rights import Rights

_ROWS_A_ROUND = 200


@dataclass(frozen=True)
class Cleared:
    mw: Floats  # by bid
    price: Floats  # $/MW per hour, by bid
    shadow_price: Floats  # $/MW per hour, (direction, branch)


def clear_auction(bids: Rights, held: Rights, grid: Grid) -> Cleared:
    """Clear one market's bids on the capacity that its feasible `held` rights leave."""
    room = (rating(grid) - loading(held, grid.topology)).clip(0)
    used = usage(bids, grid.topology).reshape(len(bids.mw), room.size)
    mw, rows, duals = _award(bids, used, room.ravel())
    shadow_price = np.zeros(room.size)
    shadow_price[rows] = duals
    return Cleared(_share_ties(bids, mw), used @ shadow_price, shadow_price.reshape(room.shape))


def _award(bids: Rights, used: Floats, room: Floats) -> tuple[Floats, Ints, Floats]:
    """The awards, the limits in the LP and their duals. A limit enters once it is exceeded."""
    rows, duals = np.empty(0, dtype=int), np.empty(0)
    mw = np.where(bids.price >= 0, bids.mw, 0.0)
    while True:
        excess = mw @ used - room
        excess[rows] = 0
        worst = np.argsort(-excess)[:_ROWS_A_ROUND]
        worst = worst[excess[worst] > TOLERANCE / 10]
        if not len(worst):
            return mw, rows, duals
        rows = np.concatenate([rows, worst])
        mw, duals = _solve(bids, used[:, rows].T, room[rows])


def _solve(bids: Rights, used: Floats, room: Floats) -> tuple[Floats, Floats]:
    # HiGHS drops coefficients below 1e-9, which over thousands of MW would exceed the tolerance.
    scale = 1e3
    bounds = np.column_stack([np.zeros_like(bids.mw), bids.mw])
    found = linprog(-bids.price, scale * used, scale * room, bounds=bounds, method="highs")
    if not found.success:
        raise SolveError(f"The auction of rights did not clear: {found.message}")
    return found.x.clip(0, bids.mw) + 0.0, (-scale * found.ineqlin.marginals).clip(0) + 0.0


def _share_ties(bids: Rights, mw: Floats) -> Floats:
    """Equal bids for one right are filled alike, where the solver would favour one of them."""
    terms = np.column_stack([bids.source, bids.sink, bids.option, bids.price])
    tie = np.unique(terms, axis=0, return_inverse=True)[1].ravel()
    asked = np.bincount(tie, bids.mw)
    filled = np.bincount(tie, mw) / np.where(asked > 0, asked, 1)
    return bids.mw * filled[tie]

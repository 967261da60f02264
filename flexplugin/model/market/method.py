"""Choose how a day-ahead market is solved: as one program, or hour by hour."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from flexplugin.arrays import Bools
from flexplugin.errors import SolveError
from flexplugin.model.market.by_hour import ByHour
from flexplugin.model.market.clearing import Clearing, warn_of_gap
from flexplugin.model.market.given_status import with_status
from flexplugin.model.solving.program import Solution
from flexplugin.model.solving.solvers import SolverOptions
from flexplugin.model.solving.work import Work

_LARGE, _VERY_LARGE = 20_000, 60_000  # rows
_STORAGE = 0.02  # of the peak load; more would make the hours depend on each other too much
_ROUNDS = 3


def solve_market(clearing: Clearing, options: SolverOptions) -> Solution:
    """By hour where that suits. As one program where it does not, or proves too little."""
    if not _suits(clearing, options):
        return clearing.solve(options)
    search, rows = ByHour(clearing, options), len(clearing.program.row_lower)
    try:
        found = search.solve(rounds=1 if rows < _VERY_LARGE else _ROUNDS)
    except SolveError:  # a row that joins hours may rule the master's commitment out
        return clearing.solve(replace(options, time_limit=search.seconds_left))
    affordable = rows < _VERY_LARGE or Work(options.work_limit or np.inf).nodes(rows) > 0
    insists = options.binding is None and options.branching and affordable
    if found.gap > options.gap + 1e-9 and (insists or search.misled) and search.seconds_left:
        rest = replace(options, time_limit=search.seconds_left, warns=False)
        found = clearing.program.cheapest(found, clearing.solve(rest))
    warn_of_gap(clearing.program, found.gap, options, not search.seconds_left, out_of_work=True)
    return found


def solve_between(
    clearing: Clearing, least: Bools, most: Bools, options: SolverOptions
) -> Solution:
    """Narrow the statuses in the same program, so that the objective counts the same costs."""
    if (
        options.name == "highs"
        and len(clearing.program.row_lower) > _LARGE
        and (least == most).all()
    ):
        with suppress(SolveError):  # an hour alone may have no optimum
            return with_status(clearing, least * 1.0, options)[0]
    status = clearing.units.status
    lowest, highest = clearing.program.range(status)
    clearing.program.move(status, most * 1.0, least * 1.0)
    try:
        return solve_market(clearing, options)
    finally:
        clearing.program.move(status, highest, lowest)


def _suits(clearing: Clearing, options: SolverOptions) -> bool:
    """With no limit of work, one program proves its gap sooner, unless it has the auction."""
    program, grid, given = clearing.program, clearing.market.grid, clearing.committing
    deciding = program.integer & ~program.minor & (program.lower < program.upper)
    stored, load = (grid.full(mw).sum(axis=1) for mw in (grid.storage.dispatch_max, grid.loads.p))
    return bool(
        options.name == "highs"
        and (options.work_limit is not None or program.deferred.any())
        and len(program.row_lower) > _LARGE
        and deciding[:given].any()
        and not deciding[given:].any()
        and stored.max() <= _STORAGE * load.max()
    )

"""Commit a large day-ahead market by Benders decomposition, with an LP for each hour."""

from dataclasses import replace
from time import monotonic

import numpy as np

from flexplugin.arrays import Floats
from flexplugin.model.market.clearing import Clearing, guesses, unit_of
from flexplugin.model.market.given_status import with_status
from flexplugin.model.solving.master import Master
from flexplugin.model.solving.program import Solution
from flexplugin.model.solving.progress import Progress
from flexplugin.model.solving.sifting import Sifting
from flexplugin.model.solving.solvers import SolverOptions

_POOR = 0.02  # a gap that may come from the decomposition
_ERROR = 0.1  # of the gap: how far the relaxation's bound may stay below its cost
_AIM = 1 / 3  # of the gap; the rest is left for what the master does not see
_QUICK = 5.0  # the limit of work that allows a search near the relaxation, and no wider one
_SEARCHES = 3


class ByHour:
    """The master proposes commitments. The whole market, solved for the best of them, gives the
    cost and the prices. Its duals then price the rows that join hours, which tightens the bound.
    """

    def __init__(self, clearing: Clearing, options: SolverOptions) -> None:
        self._clearing, self._options = clearing, options
        self._deadline = monotonic() + options.time_limit
        self._progress = Progress(f"The commitment from {clearing.program.times[0]}")
        self._searches, self._bound = 0, -np.inf
        self._found: list[tuple[Solution, float]] = []  # with the $ that the master did not see

    @property
    def seconds_left(self) -> float:
        return max(self._deadline - monotonic(), 0.0)

    @property
    def best(self) -> Solution:
        solutions = (replace(solution, bound=self._bound) for solution, _ in self._found)
        return self._clearing.program.cheapest(*solutions)

    @property
    def misled(self) -> bool:
        """Whether a wide gap is due to the rows that join hours, and not to large units alone."""
        _, unseen = min(self._found, key=lambda pair: pair[0].objective)
        return self.best.gap > _POOR and unseen > _POOR / 4 * abs(self.best.objective)

    def solve(self, rounds: int) -> Solution:
        with self._progress.shown():
            self._search(rounds)
        self._clearing.transmission.remember(self.best)
        return self.best

    def _search(self, rounds: int) -> None:
        clearing, options, proves = self._clearing, self._options, self._options.binding is None
        master, start = self._master()
        relaxed = self._relax(master, start)
        for _ in range(rounds):
            estimate, commitment = self._commitment(master)
            self._progress.phase = "pricing"
            on = clearing.units.status.value(commitment).round()
            solution, prices = with_status(clearing, on, options)
            self._found.append((solution, prices.objective - estimate))
            if proves or self.misled:
                master.price(clearing.program.padded(prices).duals)
                relaxed = self._relax(master, relaxed)
            self._progress.gap = gap = self.best.gap
            if not (self.seconds_left and (gap > options.gap if proves else self.misled)):
                return

    def _master(self) -> tuple[Master, Floats]:
        """With a first commitment: the units' own best schedules at a high guess of the price."""
        clearing, seed, given = self._clearing, self._options.seed, slice(self._clearing.committing)
        high = guesses([clearing])[1]
        start = Sifting(clearing.program, seed, once=True).best_schedules(high)[given]
        duals = np.zeros(len(high))
        duals[clearing.energy_rows] = np.median(high[high != 0]) if high.any() else 0
        separate = clearing.transmission.separate
        return Master(clearing.program, unit_of(clearing)[given], duals, separate, seed), start

    def _relax(self, master: Master, start: Floats) -> Floats:
        self._progress.phase = "solving the relaxation"
        error = max(_ERROR * self._options.gap, 1e-6)
        relaxed, bound = master.relax(start, error, lambda: not self.seconds_left)
        self._bound = max(self._bound, bound)
        return relaxed

    def _commitment(self, master: Master) -> tuple[float, Floats]:
        """With its estimated cost. Each search has another seed, and all the cuts so far."""
        options, found = self._options, []
        self._progress.phase = "searching"
        for _ in range(1 if options.binding else _SEARCHES):
            own = replace(
                options,
                gap=_AIM * options.gap,
                seed=options.seed + self._searches,
                time_limit=self.seconds_left,
                work_limit=min(options.work_limit or _QUICK, _QUICK),
            )
            self._searches += 1
            commitment, bound = master.search(own)
            self._bound = max(self._bound, bound)
            found.append((cost := master.cost(commitment), commitment))
            if cost - self._bound <= 2 * own.gap * abs(cost) or not self.seconds_left:
                break
        return min(found, key=lambda pair: pair[0])

"""Commit for many outcomes by Benders decomposition: each but the first is a program of its own."""

from dataclasses import replace

import numpy as np

from flexplugin.arrays import Bools, Floats
from flexplugin.model.market.clearing import expected_cost, guesses, unit_of, warn_of_gap
from flexplugin.model.market.commitment import define_commitment
from flexplugin.model.market.outcomes import Outcomes
from flexplugin.model.market.window import Window
from flexplugin.model.solving.benders import ERROR, ESTIMATE, Cuts, Recourse
from flexplugin.model.solving.core import Core
from flexplugin.model.solving.diving import fractional
from flexplugin.model.solving.program import Bounds, Program, Solution
from flexplugin.model.solving.progress import Progress
from flexplugin.model.solving.relaxation import Relaxation
from flexplugin.model.solving.search import Search
from flexplugin.model.solving.solvers import SolverOptions, converge

_BRACKET = 0.03  # of the price


class ByOutcome:
    """The master is the first outcome's market. Its cuts never overstate the others' cost, so its
    bound is that of the whole problem. The cost reported is that of every outcome solved exactly.
    """

    def __init__(self, outcomes: Outcomes, options: SolverOptions) -> None:
        self._outcomes, self._options = outcomes, options
        self._master = master = Program()
        self._scheduled = outcomes.schedule(master)
        centre = master.integer * 0.5
        self._first = outcomes.market(master, outcomes.windows[0], self._scheduled)
        self._later = [self._recourse(window, centre) for window in outcomes.windows[1:]]
        self._cuts = Cuts(master, self._later, options)

    def solve(self) -> tuple[Bools, dict[str, float]]:
        master, options = self._master, self._options
        with Progress(f"The commitment from {master.times[0]}").shown():
            rough = self._relax()
        unit = unit_of(self._first)[master.integer]
        closer = replace(options, gap=options.gap * (1 - ERROR), time_limit=self._cuts.seconds_left)
        search = Search(master, unit, lambda: self._around(rough), self._separate, closer)
        solution = search.run()
        exact = [each.solve(solution.values) for each in self._later]
        costs = [master.charged(solution) | {ESTIMATE: 0.0}]
        costs += [each.program.charged(own) for each, own in zip(self._later, exact, strict=True)]
        gap = replace(solution, objective=sum(sum(cost.values()) for cost in costs)).gap
        warn_of_gap(master, gap, options, search.timed_out, search.out_of_work)
        figures = {"expected_cost": sum(map(expected_cost, costs)), "gap": gap}
        return solution[self._scheduled.status] > 0.5, figures

    def _recourse(self, window: Window, centre: Floats) -> Recourse:
        outcomes, program = self._outcomes, Program()
        scheduled = define_commitment(program, outcomes.windows[0], 0.0, whole=False)
        program.row_lower[:], program.row_upper[:] = -np.inf, np.inf  # the master holds these
        market = outcomes.market(program, window, outcomes.recourse(program, window, scheduled))
        separate = market.transmission.separate
        return Recourse(self._master, program, centre, separate, self._options.seed)

    def _relax(self) -> Solution:
        """Gather cuts between the commitments for the first outcome and for the hardest."""
        windows, master = self._outcomes.windows, self._master
        hardest = max(windows[1:], key=lambda window: window.grid.net_load().sum())
        high, low = self._alone(hardest), self._alone(windows[0])
        for each in self._later:
            each.anchor(each.solve(high))
            each.add(each.cuts(low))
        status = self._scheduled.status.column
        held = status[(abs(high - low)[status] < 1e-6) & ~fractional(low[status])]

        def bounds() -> Bounds:
            between = master.bounds()
            between.lower[held] = between.upper[held] = low[held].round()
            return between

        core = Core(master, self._options.seed)
        core.narrow(bounds())
        return converge(core, bounds, self._separate)

    def _alone(self, window: Window) -> Floats:
        """The relaxed commitment for one outcome, as if it were certain."""
        program = Program()
        scheduled = define_commitment(program, self._outcomes.windows[0])
        given = len(program.lower)
        market = self._outcomes.market(program, replace(window, probability=1.0), scheduled)
        relaxation = Relaxation(program, market.transmission.separate, self._options)
        return relaxation.solve(lambda: guesses([market]), lambda: False).values[:given]

    def _around(self, solution: Solution) -> list[Floats]:
        """Its duals, with energy a little cheaper and a little dearer in all outcomes."""
        transmission, first = self._first.transmission, self._outcomes.windows[0]
        duals = self._master.padded(solution).duals
        price = np.median(transmission.lmp(replace(solution, duals=duals)), axis=1)
        change = transmission.duals_at(_BRACKET * abs(price) / first.probability)
        return [duals - change, duals + change]

    def _separate(self, solution: Solution) -> bool:
        return self._first.transmission.separate(solution) or self._cuts.separate(solution)

"""Hold the commitments that prices leave in no doubt, and prove that it costs little."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.model.solving.highs import Highs
from flexplugin.model.solving.program import Bounds, Program, Solution

_FEWEST, _SHARE = 12, 0.1  # of the units that one round releases
_PART = 4000  # columns of the units that are solved together


class Sifting:
    """Without the kept rows, the program falls apart into one small LP for each unit.

    Given duals of those rows as prices, each unit finds its own best schedule. What they all
    could gain over the solution at hand bounds what releasing them saves: the Lagrangian bound.
    """

    def __init__(self, program: Program, seed: int, *, once: bool = False) -> None:
        """If it is to answer prices only `once`, it keeps no unit's LP in memory."""
        local = np.flatnonzero(~program.coupling)
        matrix = program.matrix()[local]
        graph = sparse.block_array([[None, matrix.T], [matrix, None]])
        part, row_part = np.split(connected_components(graph)[1], [matrix.shape[1]])
        major = program.integer & ~program.minor
        units = np.unique(part[major])
        columns, rows = np.flatnonzero(np.isin(part, units)), np.isin(row_part, units)
        self._program, self._columns = program, columns
        self._unit = np.searchsorted(units, part[columns])
        self._bounds = Bounds(
            *(side[columns] for side in (program.lower, program.upper)),
            *(side[local][rows] for side in (program.row_lower, program.row_upper)),
        )
        parts = _parts(
            matrix[rows][:, columns],
            self._bounds,
            self._unit,
            np.searchsorted(units, row_part[rows]),
            seed,
        )
        self._parts = parts if once else list(parts)
        self._held, self._value = major[columns], program.lower[columns]

    def hold_alike(self, guesses: Sequence[Floats]) -> None:
        """Hold the integer variables that are alike under every guess of the duals."""
        responses = np.array([self._respond(duals)[0] for duals in guesses])
        self._value = responses[0].round()
        self._held &= (abs(responses - self._value) < 1e-6).all(axis=0)

    def best_schedules(self, duals: Floats) -> Floats:
        """The units' own, at these prices. All other variables are at their lower bounds."""
        values = self._program.lower.copy()
        values[self._columns] = self._respond(duals)[0]
        return values

    def hold_lowest(self, which: Bools) -> None:
        """Or else hold these variables of the program, at their lower bounds."""
        self._held &= which[self._columns]

    def hold(self, bounds: Bounds) -> None:
        held = self._columns[self._held]
        bounds.lower[held] = bounds.upper[held] = self._value[self._held]

    def release(self, solution: Solution, tolerance: float) -> tuple[float, bool]:
        """A bound on the relaxation, and whether variables were released to raise it."""
        response, cost = self._respond(solution.duals)
        gain = np.bincount(self._unit, cost * (solution.values[self._columns] - response)).clip(0)
        bound = solution.objective - float(gain.sum())
        differs = self._differs(response) & (gain > 1e-3 * tolerance)[self._unit]
        if gain.sum() <= tolerance:
            return bound, False
        gain *= np.bincount(self._unit, differs) > 0
        waiting = np.argsort(-gain, kind="stable")[max(_FEWEST, int(_SHARE * len(gain))) :]
        releasing = differs & ~np.isin(self._unit, waiting[gain[waiting] > 0])
        self._held &= ~releasing
        return bound, bool(releasing.any())

    def admit(self, values: Floats) -> bool:
        """Release whatever keeps a solution out; returns whether anything did."""
        differs = self._differs(values[self._columns])
        self._held &= ~differs
        return bool(differs.any())

    def _differs(self, values: Floats) -> Bools:
        return self._held & (abs(values - self._value) > 1e-6)

    def _respond(self, duals: Floats) -> tuple[Floats, Floats]:
        """The units' own best schedules at these prices, and the costs net of them."""
        program = self._program
        cost = (program.cost - (duals * program.coupling) @ program.matrix())[self._columns]
        response = np.empty(len(cost))
        for columns, highs in self._parts:
            highs.recost(cost[columns])
            response[columns] = highs.solve()[0]
        return response, cost


def _parts(
    matrix: sparse.csr_array, bounds: Bounds, unit: Ints, row_unit: Ints, seed: int
) -> Iterator[tuple[Ints, Highs]]:
    """The units' LPs in groups that fit the processor's cache, each with its columns."""
    group = np.bincount(unit).cumsum() // _PART
    for each in np.unique(group):
        columns, rows = (np.flatnonzero(group[of] == each) for of in (unit, row_unit))
        own = bounds.of(columns, rows)
        yield columns, Highs(matrix[rows][:, columns], np.zeros(len(columns)), own, seed)

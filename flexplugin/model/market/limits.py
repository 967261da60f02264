"""Branch limits, before and after a contingency, added only where a solution violates them."""

from dataclasses import dataclass

import numpy as np

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.grid.contingencies import SIGNS, Contingencies
from flexplugin.model.market.injection import Injection
from flexplugin.model.market.market import Market
from flexplugin.model.solving.expression import Expr
from flexplugin.model.solving.program import Solution

SCHEDULE = "schedule"  # the case with nothing deployed
CONTINGENCY = "contingency"  # the schedule, with a branch lost
_TOLERANCE = 1e-4  # MW
_NEAR = 0.9  # a violated branch gets rows in all steps in which it is loaded beyond this
_PER_ROUND = 12  # branches; those in series or in parallel are relieved by the same redispatch
_PER_SCREENING = 48  # the same after a contingency, where finding them costs more
_BLOCK = 2**21  # shift factors that are held at once


@dataclass(frozen=True)
class _Rows:
    case: str
    step: Ints
    branch: Ints
    side: Ints
    number: Ints
    lost: Ints | None = None


class Limits:
    """Each row bounds one side of one branch's flow in one step.

    That flow is the schedule's, a deployment's, or the schedule's after a contingency. The rows of
    one side and step share its overload, so only the worst of them is paid for.
    """

    def __init__(
        self, market: Market, injections: list[Injection], load: Floats, price: float
    ) -> None:
        self._market, self._program, self._price = market, market.program, price
        self._topology, self.limit = (
            market.grid.topology,
            market.grid.full(market.grid.branches.limit),
        )
        self._injections, self._load = list(injections), load
        self._rows: list[_Rows] = []
        self._present = {
            case: np.zeros((*self.limit.shape, 2), dtype=bool)
            for case in (SCHEDULE, *market.deployments)
        }
        self._overload = np.full((*self.limit.shape, 2), -1, dtype=np.int32)  # its column
        self._secured: set[tuple[int, ...]] = set()  # step, branch, side, lost

    def enforce(self, case: str, step: Ints, branch: Ints, side: Ints) -> None:
        new = ~self._present[case][step, branch, side] & np.isfinite(self.limit[step, branch])
        step, branch, side = step[new], branch[new], side[new]
        if not len(step):
            return
        self._present[case][step, branch, side] = True
        self._add(case, step, branch, side, self.limit[step, branch])

    def secure(self, cells: Ints) -> None:
        """Add the limits after a contingency. Each row of `cells` is step, branch, side, lost."""
        contingencies = self._market.grid.contingencies
        if contingencies is None:
            return
        cells = cells[np.isfinite(self.limit[cells[:, 0], cells[:, 1]])]
        new = sorted(set(map(tuple, cells.tolist())) - self._secured)
        self._secured.update(new)
        size = max(_BLOCK // self._load.shape[1], 1)
        for start in range(0, len(new), size):
            step, branch, side, lost = np.array(new[start : start + size]).T
            emergency = self.limit[step, branch] * contingencies.emergency_rating
            self._add(CONTINGENCY, step, branch, side, emergency, lost)

    def tight_contingencies(self, flows: Floats, steps: slice) -> Ints:
        """Branch, side and lost of the rows that `flows` leave next to no room in."""
        contingencies = self._market.grid.contingencies
        pairs = np.array(sorted({cell[1:] for cell in self._secured}), dtype=int).reshape(-1, 3)
        if contingencies is None or not len(pairs):
            return pairs
        return pairs[self._loaded(contingencies, pairs, flows, steps, 0.99).any(axis=0)]

    def separate(self, solution: Solution, flows: Floats, steps: slice) -> bool:
        """Add rows for the worst violations. `flows` are the schedule's, within `steps`."""
        if self._violated(SCHEDULE, flows, steps) or self._insecure(flows, steps):
            return True
        cases = self._market.deployments
        found = [self._violated(c, flows + self.change(c, solution, steps), steps) for c in cases]
        return any(found)

    def change(self, case: str, solution: Solution, steps: slice = slice(None)) -> Floats:
        """The flows that a deployment adds."""
        grid = self._market.grid
        parts = [grid.by_bus(i.by_site(solution, steps), i.bus) for i in self._deployed(case)]
        return self._topology.flows(np.sum(parts, axis=0))

    def attach(self, injection: Injection) -> None:
        """Count a new injection, also in the rows that exist."""
        self._injections.append(injection)
        for rows in self._rows:
            flow = injection.weighted(rows.step, self._factors(rows.branch, rows.side, rows.lost))
            self._program.add_terms(rows.number, flow)

    def revise(self, load: Floats) -> None:
        change, self._load = load - self._load, load
        for rows in self._rows:
            factors, which = self._distinct(rows.branch, rows.lost)
            moved = (change @ factors.T)[rows.step, which]
            self._program.move_rows(rows.number, moved * SIGNS[rows.side])

    def congestion(
        self, solution: Solution, steps: slice = slice(None), case: str | None = None
    ) -> Floats:
        """$ per MW and step (time, bus) that the limits of a case, or of all, add to a price."""
        total = np.zeros(self._load[steps].shape)
        for rows in (rows for rows in self._rows if case in (None, rows.case)):
            dual = solution.dual(rows.number) * SIGNS[rows.side]
            binds = dual != 0
            if not binds.any():
                continue
            lost = None if rows.lost is None else rows.lost[binds]
            factors, which = self._distinct(rows.branch[binds], lost)
            by_branch = np.zeros((len(self._load), len(factors)))
            np.add.at(by_branch, (rows.step[binds], which), dual[binds])
            total += by_branch[steps] @ factors
        return total

    def _add(
        self,
        case: str,
        step: Ints,
        branch: Ints,
        side: Ints,
        most: Floats,
        lost: Ints | None = None,
    ) -> None:
        factors = self._factors(branch, side, lost)
        flow = -self._slack(case, step, branch, side) - (factors * self._load[step]).sum(axis=1)
        for injection in self._injections + self._deployed(case):
            flow = flow + injection.weighted(step, factors)
        number = self._program.constrain(
            f"Branch-{case}", flow, upper=most, coupling=True, step=step
        )
        self._rows.append(_Rows(case, step, branch, side, number, lost))

    def _deployed(self, case: str) -> list[Injection]:
        return next((d.injections for c, d in self._market.deployments.items() if c == case), [])

    def _factors(self, branch: Ints, side: Ints, lost: Ints | None) -> Floats:
        factors, which = self._distinct(branch, lost)
        return factors[which] * SIGNS[side][:, None]

    def _distinct(self, branch: Ints, lost: Ints | None) -> tuple[Floats, Ints]:
        """The shift factors that some rows use, and which of them each row has."""
        contingencies, count = self._market.grid.contingencies, self.limit.shape[1]
        if lost is None or contingencies is None:
            branches, which = np.unique(branch, return_inverse=True)
            return self._topology.shift_factors(branches), which
        pairs, which = np.unique(branch * count + lost, return_inverse=True)
        return contingencies.shift_factors(*np.divmod(pairs, count)), which

    def _slack(self, case: str, step: Ints, branch: Ints, side: Ints) -> Expr:
        """The schedule's overload, which a deployment need not mend; and a deployment's own."""
        new = self._overload[step, branch, side] < 0
        added = self._priced("overload", step[new], self._price)
        self._overload[step[new], branch[new], side[new]] = added.column
        slack = Expr.of_columns(self._overload[step, branch, side].astype(int))
        if deployment := self._market.deployments.get(case):
            slack = slack + self._priced("undeliverable", step, deployment.price)
        return slack

    def _priced(self, kind: str, step: Ints, price: float) -> Expr:
        slack = self._program.variables(kind, np.full(len(step), np.inf), step=step)
        self._program.charge(kind, slack * (price * self._market.window.weights[step, 0]))
        return slack

    def _violated(self, case: str, flows: Floats, steps: slice) -> bool:
        limit = self.limit[steps]
        step, branch = np.nonzero(abs(flows) > limit + _TOLERANCE)
        side, first = (flows[step, branch] < 0).astype(int), steps.start or 0
        missing = ~self._present[case][step + first, branch, side]
        step, branch, side = step[missing], branch[missing], side[missing]
        if not len(step):
            return False
        loading = abs(flows[step, branch]) / (limit[step, branch] + 1)
        worst = _worst_of_each(branch * 2 + side, loading)[:_PER_ROUND]
        branch, side = branch[worst], side[worst]
        step, which = np.nonzero(flows[:, branch] * SIGNS[side] > _NEAR * limit[:, branch])
        self.enforce(case, step + first, branch[which], side[which])
        return True

    def _insecure(self, flows: Floats, steps: slice) -> bool:
        """Where the worst loss has its row, the shared overload covers all the others."""
        contingencies, first = self._market.grid.contingencies, steps.start or 0
        if contingencies is None:
            return False
        added, lost = contingencies.worst(flows, self.limit[steps])
        violated = np.nonzero(added > _TOLERANCE)
        cells = np.column_stack([violated[0] + first, *violated[1:], lost[violated]])
        missing = np.array(
            [tuple(cell) not in self._secured for cell in cells.tolist()], dtype=bool
        )
        if not missing.any():
            return False
        step, branch, side, _ = cells[missing].T
        loading = added[violated][missing] / (self.limit[step, branch] + 1)
        worst = cells[missing][_worst_of_each(branch * 2 + side, loading)[:_PER_SCREENING]]
        step, which = np.nonzero(self._loaded(contingencies, worst[:, 1:], flows, steps, _NEAR))
        self.secure(np.vstack([worst, np.column_stack([step + first, worst[which, 1:]])]))
        return True

    def _loaded(
        self, contingencies: Contingencies, pairs: Ints, flows: Floats, steps: slice, share: float
    ) -> Bools:
        """(time, pair): the flow after the loss is beyond this share of the emergency rating."""
        branch, side, lost = pairs.T
        after = flows[:, branch] + contingencies.factors(branch, lost) * flows[:, lost]
        emergency = self.limit[steps][:, branch] * contingencies.emergency_rating
        return after * SIGNS[side] > share * emergency


def _worst_of_each(group: Ints, loading: Floats) -> Ints:
    """The position of each group's highest loading, the highest first."""
    ranked = np.argsort(-loading, kind="stable")
    return ranked[np.sort(np.unique(group[ranked], return_index=True)[1])]

"""Branch limits, added to the model only where a solution violates them."""

from dataclasses import dataclass

import numpy as np

from flexplugin.arrays import Floats, Ints
from flexplugin.market.injection import Injection
from flexplugin.market.market import Market
from flexplugin.solving.expression import Expr
from flexplugin.solving.program import Solution

SCHEDULE = "schedule"  # the case with nothing deployed
_SIGNS = np.array([1.0, -1.0])  # by side: the limit from bus0 to bus1, and the one back
_TOLERANCE = 1e-4  # MW
_NEAR = 0.9  # a violated branch gets rows in all steps in which it is loaded beyond this
_PER_ROUND = 12  # branches; those in series or in parallel are relieved by the same redispatch


@dataclass(frozen=True)
class _Rows:
    case: str
    step: Ints
    branch: Ints
    side: Ints
    number: Ints


class Limits:
    """Each row bounds one side of one branch's flow in one step, as scheduled or as deployed."""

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

    def enforce(self, case: str, step: Ints, branch: Ints, side: Ints) -> None:
        new = ~self._present[case][step, branch, side] & np.isfinite(self.limit[step, branch])
        step, branch, side = step[new], branch[new], side[new]
        if not len(step):
            return
        self._present[case][step, branch, side] = True
        factors = self._factors(branch, side)
        flow = -self._slack(case, step, branch, side) - (factors * self._load[step]).sum(axis=1)
        for injection in self._injections + self._deployed(case):
            flow = flow + injection.weighted(step, factors)
        number = self._program.constrain(
            f"Branch-{case}", flow, upper=self.limit[step, branch], keep=True, step=step
        )
        self._rows.append(_Rows(case, step, branch, side, number))

    def separate(self, solution: Solution, flows: Floats, steps: slice) -> bool:
        """Add rows for the worst violations. `flows` are the schedule's, within `steps`."""
        if self._violated(SCHEDULE, flows, steps):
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
            flow = injection.weighted(rows.step, self._factors(rows.branch, rows.side))
            self._program.add_terms(rows.number, flow)

    def revise(self, load: Floats) -> None:
        change, self._load = load - self._load, load
        for rows in self._rows:
            branches, which = np.unique(rows.branch, return_inverse=True)
            moved = (change @ self._topology.shift_factors(branches).T)[rows.step, which]
            self._program.move_rows(rows.number, moved * _SIGNS[rows.side])

    def congestion(
        self, solution: Solution, steps: slice = slice(None), case: str | None = None
    ) -> Floats:
        """$ per MW and step (time, bus) that the limits of a case, or of all, add to a price."""
        total = np.zeros(self._load[steps].shape)
        for rows in (rows for rows in self._rows if case in (None, rows.case)):
            dual = solution.dual(rows.number) * _SIGNS[rows.side]
            binds = dual != 0
            branches, which = np.unique(rows.branch[binds], return_inverse=True)
            by_branch = np.zeros((len(self._load), len(branches)))
            np.add.at(by_branch, (rows.step[binds], which), dual[binds])
            total += by_branch[steps] @ self._topology.shift_factors(branches)
        return total

    def _deployed(self, case: str) -> list[Injection]:
        return next((d.injections for c, d in self._market.deployments.items() if c == case), [])

    def _factors(self, branch: Ints, side: Ints) -> Floats:
        return self._topology.shift_factors(branch) * _SIGNS[side][:, None]

    def _slack(self, case: str, step: Ints, branch: Ints, side: Ints) -> Expr:
        """The schedule's overload, which a deployment need not mend; and a deployment's own."""
        new = self._overload[step, branch, side] < 0
        added = self._priced("overload", step[new], self._price)
        self._overload[step[new], branch[new], side[new]] = added.column
        slack = Expr.of_columns(self._overload[step, branch, side].astype(int))
        for direction, deployment in self._market.deployments.items():
            if direction == case:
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
        ranked = (branch * 2 + side)[np.argsort(-loading, kind="stable")]
        worst = ranked[np.sort(np.unique(ranked, return_index=True)[1])][:_PER_ROUND]
        branch, side = np.divmod(worst, 2)
        step, which = np.nonzero(flows[:, branch] * _SIGNS[side] > _NEAR * limit[:, branch])
        self.enforce(case, step + first, branch[which], side[which])
        return True

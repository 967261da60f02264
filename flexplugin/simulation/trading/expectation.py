"""The real-time price that traders expect of a day-ahead plan, by the screen."""

from dataclasses import replace

import numpy as np

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.grid.grid import Grid
from flexplugin.grid.state import State
from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.inputs.timeline.errors import Errors
from flexplugin.inputs.timeline.outages import known_at
from flexplugin.inputs.timeline.trading import batches
from flexplugin.simulation.cases import CaseSpec
from flexplugin.simulation.screening.screen import Screen
from flexplugin.simulation.stages.stage import Plan

_DEAREST, _OTHERS = 40, 60  # outcomes from which the slope of the price is taken
_MOST = 1e6  # MW, in place of a capacity without limit


class Expectation:
    """The screen has one bus and no ramps, so traders add a basis to its price.

    That is the hub's price in the market without them, less the screen's for a day with no error.
    """

    def __init__(
        self,
        inputs: DayInputs,
        case: CaseSpec,
        initial: State,
        grid: Grid,
        first: Plan,
        price: Floats,
    ) -> None:
        """`first` is the plan without traders, and `price` is its hub's. `grid` has its hours."""
        assert inputs.beliefs
        self._inputs, self._case, self._initial, self._first = inputs, case, initial, first.market
        self._errors, self._probability = inputs.beliefs.errors, inputs.beliefs.probability
        self._capacity = grid.full(grid.generators.p_max).clip(0, _MOST)
        known, self._out = _outages(inputs, len(price))
        screen = self._screen(first)
        self._basis = price - screen.against(Errors.none(1, len(price)), known[None]).price[0]
        self._reserves = screen.reserves
        lost = np.einsum("ohu,hu->oh", self._out & ~known, self._capacity)
        self.deviation = float(np.sqrt(self._probability @ (self._errors.rise + lost) ** 2).mean())

    def prices(self, plan: Plan) -> Floats:
        """$/MWh (outcome, hour) at the hub."""
        screen, parts = self._screen(plan), batches(len(self._probability))
        return np.vstack([self._priced(screen, plan, outcomes, 0) for outcomes in parts])

    def mean(self, prices: Floats) -> Floats:
        return self._probability @ prices

    def with_capacity(self, plan: Plan, prices: Floats, added: Floats) -> Floats:
        """The mean (added, hour) of the plan's `prices`, had it so many MW more on line."""
        screen, (picked, weights) = self._screen(plan), self._sample(prices)
        moved = [self._priced(screen, plan, picked, mw) - prices[picked] for mw in added]
        return self.mean(prices) + weights @ np.array(moved)

    def _priced(self, screen: Screen, plan: Plan, outcomes: Ints, added: float) -> Floats:
        screened = screen.against(self._errors.pick(outcomes), self._out[outcomes], added)
        return screened.price + self._basis - self._eased(plan, added)

    def _eased(self, plan: Plan, added: float) -> Floats | float:
        """The part of the basis that was the price of reserve falls as slow units are added."""
        first, slow = self._first, ~self._inputs.fast_units[1]
        if "operating_reserve_price" not in first:
            return 0.0
        more = (plan.market["status"].values - first["status"].values) * self._capacity
        more = (more @ slow + added).clip(0)
        on_line, ready = first["operating_reserve"].values.sum(axis=2).T
        before, after = (
            np.array(
                [self._reserves.adder(h, mw, ready[h], np.zeros(())) for h, mw in enumerate(r)]
            )
            for r in (on_line, on_line + more)
        )
        scarce = np.minimum(self._basis, first["operating_reserve_price"].values[:, 0]).clip(0)
        return scarce * (before - after) / before.clip(1e-12)

    def _screen(self, plan: Plan) -> Screen:
        """It values a fast unit's minimum at the day-ahead price, which bids must not move."""
        plan = replace(plan, market=plan.market.assign(lmp=self._first["lmp"]))
        return Screen(self._inputs, self._case, plan, self._initial)

    def _sample(self, prices: Floats) -> tuple[Ints, Floats]:
        """The dearest outcomes and some others, with the probability that each stands for."""
        order = np.argsort(-prices.sum(axis=1), kind="stable")
        groups = [*order[:_DEAREST, None], *np.array_split(order[_DEAREST:], _OTHERS)]
        groups = [group for group in groups if len(group)]
        weights = np.array([self._probability[group].sum() for group in groups])
        return np.array([group[len(group) // 2] for group in groups]), weights


def _outages(inputs: DayInputs, hours: int) -> tuple[Bools, Bools]:
    """Those (hour, unit) that began before the day, and with them the traders' own by outcome."""
    assert inputs.beliefs
    own, each_hour = replace(inputs, outage_rates=inputs.beliefs.outages), inputs.per_hour
    parts = (own.outages_of(n.tolist()) for n in batches(len(inputs.beliefs.probability)))
    drawn = np.concatenate([out[:, 1::each_hour][:, :hours].copy() for out in parts])
    if inputs.out is None:
        return drawn[0], drawn
    return known_at(inputs.out, 0)[1::each_hour][:hours], drawn

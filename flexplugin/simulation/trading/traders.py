"""The traders' view of a cleared market, and the bid curves with which they answer it."""

from dataclasses import dataclass

import numpy as np

from flexplugin.arrays import Bools, Floats
from flexplugin.grid.grid import Grid
from flexplugin.grid.state import State
from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.inputs.timeline.trading import HubBids
from flexplugin.simulation.cases import CaseSpec
from flexplugin.simulation.stages.stage import Plan
from flexplugin.simulation.stages.window import before_the_day, market_window
from flexplugin.simulation.trading.expectation import Expectation
from flexplugin.simulation.trading.response import capacity_added


def _both_ways(values: Floats) -> Floats:
    return np.r_[-values[::-1], values]


# In deviations of the error: the edges of the steps around the last position, and the capacities
# at which the screen is run.
_EDGES = _both_ways(np.geomspace(1 / 32, 8, 14))
_CAPACITIES = _both_ways(np.array([0.15, 0.35, 0.7, 1.2, 2, 3, 5]))
_LEAST_DEVIATION = 0.01  # of the load
_CENT = 0.01


@dataclass(frozen=True)
class Round:
    """One clearing of the market, by hour."""

    plan: Plan
    bids: HubBids
    position: Floats  # MW sold; negative if bought
    price: Floats  # day ahead, at the hub
    expected: Floats  # in real time
    outcomes: Floats  # (outcome, hour): the prices of which that is the mean

    def left(self, premium: float) -> float:
        """The mean $/MWh by which the traders would rather have traded more, or less."""
        gap, bought, sold = self.expected - self.price, self.position < -1e-3, self.position > 1e-3
        least, most = premium * (2 * bought - 1), premium * (1 - 2 * sold)
        return float(abs(gap - gap.clip(least, most)).mean())


def hub(inputs: DayInputs, initial: State, hours: int) -> tuple[Grid, Floats]:
    """The market's first hours, and each bus's share (hour, bus) of their forecast load."""
    grid = market_window(*before_the_day(inputs, initial)).grid.cut(0, hours)
    load = grid.by_bus(grid.full(grid.loads.p), grid.loads.bus).clip(0)
    load[~load.any(axis=1)] = 1
    return grid, load / load.sum(axis=1, keepdims=True)


def without_bids(plan: Plan, share: Floats) -> Round:
    """A market whose price nobody doubts."""
    none, price = np.zeros((len(share), len(_EDGES))), _hub_price(plan, share)
    return Round(plan, HubBids(none, none, share), none[:, 0], price, price, price[None])


class Traders:
    """They compete, so they bid the price that they expect, and gain nothing but their premium."""

    def __init__(
        self, inputs: DayInputs, case: CaseSpec, initial: State, grid: Grid, first: Round
    ) -> None:
        self._grid, self._settings = grid, case.settings
        self._expectation = Expectation(inputs, case, initial, grid, first.plan, first.price)
        load = grid.full(grid.loads.p).sum(axis=1).mean()
        self._deviation = max(self._expectation.deviation, _LEAST_DEVIATION * abs(load), _CENT)

    def judge(self, plan: Plan, bids: HubBids) -> Round:
        position = np.zeros(len(bids.mw)) + np.asarray(plan.market.get("trader_p", 0))
        outcomes, price = self._expectation.prices(plan), _hub_price(plan, bids.share)
        return Round(plan, bids, position, price, self._expectation.mean(outcomes), outcomes)

    def bid(self, last: Round, slow: Bools) -> HubBids:
        """A step's price is what they expect if the market commits `slow` units for it."""
        demand = -last.position[:, None]
        edges = np.sort(np.hstack([demand + _EDGES * self._deviation, 0 * demand]), axis=1)
        middle = (edges[:, 1:] + edges[:, :-1]) / 2
        added = capacity_added(self._grid, last.plan.market, slow, middle - demand)
        expected, buys = self._expected(last, added), middle > 0
        premium, penalties = self._settings.virtual_risk_premium, self._settings.penalties
        price = expected + np.where(buys, -premium, premium)
        # No load is shed and no output dumped for the sake of a virtual bid.
        price = price.clip(_CENT - penalties.over_generation, penalties.lost_load - _CENT)
        return HubBids(np.diff(edges) * np.where(buys, -1, 1) + 0.0, price, last.bids.share)

    def _expected(self, last: Round, added: Floats) -> Floats:
        """$/MWh (hour, step) with so many MW more on line. More capacity never raises it."""
        if not added.any():
            return last.expected[:, None] + added
        capacities = _CAPACITIES * self._deviation
        prices = self._expectation.with_capacity(last.plan, last.outcomes, capacities)
        less, more = np.split(prices, 2)
        less = np.maximum.accumulate(np.vstack([last.expected, less[::-1]]))[::-1]
        curves = np.vstack([less, np.minimum.accumulate(np.minimum(more, last.expected))]).T
        known = np.sort(np.append(capacities, 0))
        return np.array([np.interp(mw, known, c) for mw, c in zip(added, curves, strict=True)])


def _hub_price(plan: Plan, share: Floats) -> Floats:
    return (plan.market["lmp"].values * share).sum(axis=1)

"""Convergence bidding: traders answer the market with virtual bids, and it clears again."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from flexplugin.arrays import Bools
from flexplugin.grid.state import State
from flexplugin.model.market.variables import dataset
from flexplugin.simulation.cases import CaseSpec
from flexplugin.simulation.stages.day_ahead_market import DayAheadMarket
from flexplugin.simulation.stages.stage import DayAheadStage, Plan
from flexplugin.simulation.trading.traders import Round, Traders, hub, without_bids

_ROUNDS, _WARM_UP_ROUNDS = 3, 1  # clearings after the one without traders
_CLOSE = 0.01  # of the mean price: a gap that calls for no further round


class ConvergenceBidding(DayAheadStage):
    """Units are lumpy, so there may be no equilibrium. The round nearest to one stands."""

    name = "convergence_bidding"

    @staticmethod
    def is_part_of(case: CaseSpec) -> bool:
        return case.settings.virtual_traders

    def run(self, plan: Plan, initial: State) -> Plan:
        grid, share = hub(self.inputs, initial, plan.market.sizes["time"])
        best = without_bids(plan, share)
        if not self.inputs.foreseen:
            with threadpool_limits(1):  # so that sums round alike on any machine
                traders = Traders(self.inputs, self.case, initial, grid, best)
                best = self._nearest(traders, traders.judge(plan, best.bids), initial)
        return self._reported(best, plan)

    def _nearest(self, traders: Traders, first: Round, initial: State) -> Round:
        premium, rounds = self.settings.virtual_risk_premium, [first]
        slow = self._decided(first.plan)
        for _ in range(_WARM_UP_ROUNDS if self.inputs.warms_up else _ROUNDS):
            if rounds[-1].left(premium) <= _CLOSE * abs(rounds[-1].price).mean() + 1e-6:
                break
            bids = traders.bid(rounds[-1], slow)
            market = DayAheadMarket(self.case, replace(self.inputs, hub_bids=bids))
            rounds.append(traders.judge(market.run(first.plan, initial), bids))
        return min(rounds, key=lambda each: each.left(premium))

    def _decided(self, plan: Plan) -> Bools:
        """The units whose status the market decides for real time. An earlier stage's stands."""
        units, (fast, free) = self.inputs.grid.generators, self.inputs.fast_units
        return units.committable & ~units.must_run & ~free & (fast | (plan.held is None))

    def _reported(self, best: Round, first: Plan) -> Plan:
        market, (mw, price, share) = best.plan.market, best.bids
        coords = {dim: market[dim].values for dim in ("time", "bus")}
        own = dataset(
            coords | {"trader_step": np.arange(mw.shape[1])},
            trader_p=best.position,
            trader_bid_mw=mw,
            trader_bid_price=price,
            hub_share=share,
            trader_expected_price=best.expected,
            trader_gap=best.expected - best.price,
        )
        earlier = {name: first.market[name] for name in first.market if name not in market}
        return replace(best.plan, market=market.assign(earlier).assign(own.data_vars))

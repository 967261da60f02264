"""The traders' bid curves in the day-ahead market. What clears is spread over the hub's buses."""

import numpy as np

from flexplugin.grid.grid import Grid
from flexplugin.inputs.timeline.trading import HubBids
from flexplugin.model.market.injection import Injection
from flexplugin.model.market.market import Market, Reader
from flexplugin.model.market.variables import dataset


class BidCurves:
    def __init__(self, bids: HubBids) -> None:
        self._bids = bids

    def _prepare(self, given: Grid, grid: Grid) -> Grid:
        return grid

    def _add(self, market: Market) -> Reader:
        times = market.grid.times
        mw, price, share = (np.pad(v, ((0, len(times) - len(v)), (0, 0))) for v in self._bids)
        steps = market.program.variables("virtual", mw.clip(0), mw.clip(max=0))
        market.program.charge("virtual", steps * (price * market.window.weights))
        cleared, bus = steps.sum()[:, None], np.flatnonzero(share.any(axis=0))
        market.injections.append(Injection(cleared, bus, np.zeros_like(bus), share[:, bus]))
        return lambda outcome: dataset({"time": times}, trader_p=outcome.solution[cleared][:, 0])

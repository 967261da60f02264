"""Virtual bids: day-ahead energy with nothing physical behind it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from flexplugin.errors import InputError, listed
from flexplugin.grid.grid import Grid
from flexplugin.model.market.injection import Injection
from flexplugin.model.market.market import Market, Reader
from flexplugin.model.market.variables import dataset
from flexplugin.products.parts.arguments import aligned, described


class VirtualBids:
    """Financial bids to sell or buy day-ahead energy.

    The results have the cleared MW as `virtual_p`. They count at their price in `objective` and
    `expected_cost`.

    Parameters
    ----------
    bids
        A list of dicts, or a DataFrame whose index names the bids. Each has a `bus`, `mw`, and a
        `price` in $/MWh; the last two may be series by snapshot. Positive `mw` sells at `price` or
        more, and negative `mw` buys at `price` or less.
    """

    def __init__(self, bids: Sequence[Mapping[str, Any]] | pd.DataFrame) -> None:
        if isinstance(bids, str) or not isinstance(bids, Sequence | pd.DataFrame):
            raise InputError("Virtual bids must be a list of dictionaries, or a DataFrame.")
        self._names = bids.index if isinstance(bids, pd.DataFrame) else np.arange(len(bids))
        self._bids = bids.to_dict("records") if isinstance(bids, pd.DataFrame) else list(bids)
        keys = {"bus", "mw", "price"}
        if any(not isinstance(bid, Mapping) or set(bid) != keys for bid in self._bids):
            raise InputError("A virtual bid has the keys bus, mw and price, and no others.")

    def __repr__(self) -> str:
        return described(self, bids=self._bids)

    def _prepare(self, given: Grid, grid: Grid) -> Grid:
        return grid

    def _add(self, market: Market) -> Reader:
        grid, buses = market.grid, np.array([bid["bus"] for bid in self._bids], dtype=object)
        bus = grid.buses.get_indexer(buses)
        if (bus < 0).any():
            raise InputError(f"Virtual bid: bus {listed(buses[bus < 0])} is not in the network.")
        axes = {"snapshot": grid.times}
        mw, price = (
            np.reshape(
                [
                    aligned(bid[key], f"A virtual bid's {key}", "snapshot", axes)
                    for bid in self._bids
                ],
                (len(bus), len(grid.times)),
            ).T
            for key in ("mw", "price")
        )
        cleared = market.program.variables("virtual", mw.clip(0), mw.clip(max=0))
        market.program.charge("virtual", cleared * (price * market.window.weights))
        market.injections.append(Injection(cleared, bus))
        coords = {"time": grid.times, "bid": self._names}
        return lambda outcome: dataset(coords, virtual_p=outcome.solution[cleared])

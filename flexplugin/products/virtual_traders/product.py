"""Virtual traders in a simulation. The stage of convergence bidding works out their bids."""

from typing import Any

import numpy as np
import xarray as xr

from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.model.market.market import MarketProduct
from flexplugin.products.awards import lines
from flexplugin.products.built_in import BuiltIn
from flexplugin.products.ledger import Ledger
from flexplugin.products.virtual_traders.model import BidCurves


class VirtualTraders(BuiltIn):
    name = "virtual_traders"
    _counts_as_earnings = False

    def is_on(self, *, has_portfolios: bool) -> bool:
        return self.settings.virtual_traders

    def _models(self, stage: str, inputs: DayInputs) -> list[MarketProduct]:
        return [] if inputs.hub_bids is None else [BidCurves(inputs.hub_bids)]

    def settle(self, ledger: Ledger) -> None:
        """What cleared day ahead is traded back in real time, at the same buses."""
        market = ledger.day_ahead
        mw = market["trader_p"].values[:, None] * market["hub_share"].values
        both = ledger.two_settlements(np.arange(mw.shape[1]), mw, np.zeros(1))
        ledger.credit(self.name, ledger.participants["virtual"][-1], both.sum())

    def chart(self, day: Any) -> dict[str, xr.DataArray]:
        market, real = day.day_ahead, day.real_time
        share = market["hub_share"]
        prices = {
            "Day ahead": (market["lmp"] * share).sum("bus"),
            "Expected in real time": market["trader_expected_price"],
            "Real time": (real["lmp"] * share.reindex(time=real["time"], method="ffill")).sum(
                "bus"
            ),
        }
        position = lines({"Day ahead": market["trader_p"]}, "MW")
        return {"Sold, less bought": position, "Price at the hub": lines(prices, "$/MWh")}

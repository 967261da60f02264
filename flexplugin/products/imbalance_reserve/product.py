"""Imbalance reserve in a simulation."""

from typing import Any

import xarray as xr

from flexplugin.model.market.market import MarketProduct
from flexplugin.products.awards import lines
from flexplugin.products.imbalance_reserve.model import ImbalanceReserve
from flexplugin.products.imbalance_reserve.settlement import settle_reserve
from flexplugin.products.ledger import Ledger
from flexplugin.products.parts.levels import OnLevels


class Reserve(OnLevels):
    name = "imbalance_reserve"
    cash_items = ("reserve", "reserve_allocation", "delivery")

    def model(self, **arguments: Any) -> MarketProduct:
        keys = self.settings.flexibility
        return ImbalanceReserve(
            spill_cost=keys.spill_cost, price_cap=keys.reserve_price_cap, **arguments
        )

    def settle(self, ledger: Ledger) -> None:
        if "reserve_sold" in ledger.day_ahead:
            settle_reserve(ledger)

    def chart(self, day: Any) -> dict[str, xr.DataArray]:
        if "reserve_sold" not in day.day_ahead:
            return {}
        volumes, prices = {}, {}
        for direction in day.day_ahead["direction"].values:
            market, title = day.day_ahead.sel(direction=direction), direction.capitalize()
            sold, asked = market["reserve_sold"].sum("seller"), market["reserve_requirement"]
            volumes[f"{title}: sold"] = lines({"Reserve": sold, "Asked for": asked}, "MW")
            prices[f"{title}: price"] = lines({"Reserve": market["reserve_price"]}, "$/MW/h")
        return volumes | prices

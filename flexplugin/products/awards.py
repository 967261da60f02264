"""The default settlement and chart of a product: those of the capacity that it claimed."""

from typing import Any

import xarray as xr

from flexplugin.products.ledger import Ledger


def settle_awards(ledger: Ledger, product: str, item: str) -> None:
    """The award at the day-ahead price, and any change in real time at the real-time price."""
    ahead, real = ledger.day_ahead, ledger.real_time
    for name in _awards(ahead, product):
        ledger.pay(item, ahead[name] * ahead[f"{name}_price"])
    for name in _awards(real, product):
        position = ahead[name].values[ledger.hour] if name in ahead else 0
        ledger.pay(item, (real[name] - position) * real[f"{name}_price"])


def chart_awards(day: Any, product: str) -> dict[str, xr.DataArray]:
    markets = {"Day ahead": day.day_ahead, "Real time": day.real_time}
    names = dict.fromkeys(name for market in markets.values() for name in _awards(market, product))
    volumes, prices = {}, {}
    for name in names:
        title = name.replace("_award", ",").replace("_", " ").capitalize()
        held = {stage: market for stage, market in markets.items() if name in market}
        sold = {stage: market[name].sum("seller") for stage, market in held.items()}
        price = {stage: market[f"{name}_price"].max("seller") for stage, market in held.items()}
        volumes[f"{title}: sold"] = lines(sold, "MW")
        prices[f"{title}: highest price"] = lines(price, "$/MW/h")
    return volumes | prices


def lines(named: dict[str, xr.DataArray], units: str) -> xr.DataArray:
    """One panel, at the finest step that any of its lines has."""
    times = max((line["time"] for line in named.values()), key=len)
    bare = (line.reset_coords(drop=True) for line in named.values())
    panel = xr.concat([line.reindex(time=times, method="ffill") for line in bare], "line")
    return panel.assign_coords(line=list(named)).drop_attrs().assign_attrs(units=units)


def _awards(market: xr.Dataset, product: str) -> list[str]:
    return [
        str(name)
        for name, variable in market.variables.items()
        if variable.attrs.get("product") == product and "direction" in variable.attrs
    ]

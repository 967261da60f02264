"""One day's cash, by participant and item."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flexplugin.arrays import Floats, Ints
from flexplugin.errors import InputError
from flexplugin.grid.grid import Grid
from flexplugin.products.participants import OPERATOR, Participants

# Every settlement has these, so that the cases' tables line up. A product may bring more.
ITEMS = (
    "day_ahead_energy",
    "real_time_energy",
    "virtual_bids",
    "ancillary",
    "operating_reserve",
    "option_premium",
    "option_payoff",
    "reserve",
    "reserve_allocation",
    "delivery",
    "der_shortfall",
    "make_whole",
    "over_generation",
    "day_ahead_congestion_rent",
    "real_time_congestion_rent",
    "contracts",
    "congestion_rights",
)


class Ledger:
    """The day's two markets, and the payments so far. Money received is positive.

    A user's product has `day_ahead`, `real_time` and `pay`. The rest is for the built-in ones.

    Attributes
    ----------
    day_ahead, real_time : xarray.Dataset
        The results of the two markets, with the product's own variables.
    """

    def __init__(
        self,
        grid: Grid,
        day_ahead: xr.Dataset,
        real_time: xr.Dataset,
        participants: Participants,
        items: Iterable[str],
    ) -> None:
        self.grid, self.day_ahead, self.real_time = grid, day_ahead, real_time
        self.participants, self.items = participants, tuple(dict.fromkeys([*ITEMS, *items]))
        self.cash = np.zeros((len(participants.names), len(self.items)))
        # The market's hour in which each step lies, and how much of each hour the day has.
        self.hour = np.arange(len(grid.times)) // round(1 / grid.step)
        self.hours = np.bincount(self.hour) * grid.step

    def pay(self, item: str, rate: xr.DataArray, *, payer: str | None = None) -> None:
        """Book a payment.

        Parameters
        ----------
        item
            One of the product's `cash_items`.
        rate
            $/h, along the time of either market and the names of those who receive it.
        payer
            One participant, such as `"operator"`. By default the loads pay, by the energy that they
            took in each hour.
        """
        if item not in self.items:
            raise InputError(f"A product pays under '{item}', which is not among its cash_items.")
        who, hourly = self._payees(item, rate)
        self.credit_hourly(item, who, hourly)
        if payer is None:
            self.charge_loads(item, hourly.sum(axis=1) * self.hours, self.taken)
        else:
            self.credit_hourly(item, self.participants.named([payer])[0], -hourly.sum(axis=1))

    def credit(self, item: str, who: Ints | int, dollars: Floats | float) -> None:
        np.add.at(self.cash[:, self.items.index(item)], who, dollars)

    def credit_hourly(self, item: str, who: Ints | int, rate: Floats) -> None:
        """`rate` is in $/h, by the market's hour first."""
        self.credit(item, who, self.hours @ rate)

    def credit_sellers(self, item: str, sold: Floats, price: Floats) -> Floats:
        """For day-ahead MW (hour, kind, seller). Returns $/h by hour and kind."""
        paid = sold * price[:, :, None]
        sellers, _ = self.participants.sellers(self.day_ahead["seller"].values)
        self.credit_hourly(item, sellers, paid.sum(axis=1))
        return paid.sum(axis=2)

    def two_settlements(self, bus: Ints, scheduled: Floats, metered: Floats) -> Floats:
        """$ for a schedule at the day-ahead price, and for deviations at the real-time price."""
        forward = self.hours @ (scheduled * self.day_ahead["lmp"].values[:, bus])
        deviation = (metered - scheduled[self.hour]) * self.real_time["lmp"].values[:, bus]
        return np.stack([forward, deviation.sum(axis=0) * self.grid.step])

    @cached_property
    def taken(self) -> Floats:
        """MW (hour, load) that were served."""
        return self.hourly(served(self.grid, self.real_time))

    def charge_loads(self, item: str, dollars: Floats, energy: Floats) -> None:
        """Share out each period's sum by `energy` (period, load). With none, the operator pays."""
        energy = energy.clip(0)
        charged = dollars @ shares(energy)
        self.credit(item, self.participants["Load"], -charged)
        self.credit(item, OPERATOR, -dollars[energy.sum(axis=1) <= 0].sum())

    def received(self, *items: str) -> Floats:
        return self.cash[:, [self.items.index(item) for item in items]].sum(axis=1)

    def hourly(self, values: Floats) -> Floats:
        """The means of real-time values over the market's hours."""
        first = np.flatnonzero(np.diff(self.hour, prepend=-1))
        return (np.add.reduceat(values, first).T / np.bincount(self.hour)).T

    def _payees(self, item: str, rate: Any) -> tuple[Ints, Floats]:
        """Their positions, and $/h by hour."""
        names = [dim for dim in getattr(rate, "indexes", ()) if dim != "time"]
        if (
            not isinstance(rate, xr.DataArray)
            or len(names) != 1
            or {*rate.dims} != {"time", *names}
        ):
            raise InputError(f"A payment of '{item}' must be a DataArray along time and names.")
        values = rate.transpose("time", ...).values.astype(float)
        if not np.isfinite(values).all():
            raise InputError(f"A payment of '{item}' has blanks. Fill them, with fillna(0) say.")
        who = self.participants.named(rate.indexes[names[0]], str(names[0]))
        times = pd.Index(rate["time"].values)
        if times.equals(self.day_ahead.indexes["time"]):
            return who, values
        if times.equals(self.real_time.indexes["time"]):
            return who, self.hourly(values)
        raise InputError(f"A payment of '{item}' needs all the times of one of the two markets.")


def shares(amounts: Floats) -> Floats:
    """Each one's part of the total along the last axis; zero where there is no total."""
    total = amounts.sum(axis=-1, keepdims=True)
    return amounts / np.where(total > 0, total, np.inf)


def congestion_rent(grid: Grid, flow: Floats, price: Floats) -> Floats:
    """$/h by time: each flow, times the rise in price along its branch."""
    return -((flow @ grid.topology.incidence) * price).sum(axis=1)


def served(grid: Grid, market: xr.Dataset) -> Floats:
    """MW (time, load): demand less the load's part of what is shed at its bus."""
    return market["load_p"].values - by_load(grid, market, market["shed"].values)


def by_load(grid: Grid, market: xr.Dataset, by_bus: Floats) -> Floats:
    """Share values (time, bus) among each bus's loads, by their demand."""
    bus = grid.loads.bus
    if not by_bus.any():
        return np.zeros((len(by_bus), len(bus)))
    demand = market["load_p"].values.clip(0) + 1e-12
    return by_bus[:, bus] * demand / grid.by_bus(demand, bus)[:, bus]

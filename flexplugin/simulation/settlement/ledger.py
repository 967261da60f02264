"""One day's cash, by participant and item."""

import numpy as np

from flexplugin.arrays import Floats, Ints
from flexplugin.simulation.day import Day
from flexplugin.simulation.settlement.participants import OPERATOR, Participants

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
    """The day's two markets, and the payments so far. Money received is positive."""

    def __init__(self, day: Day, participants: Participants) -> None:
        self.grid, self.day_ahead, self.real_time = day.grid, day.day_ahead, day.real_time
        self.participants = participants
        self.cash = np.zeros((len(participants.names), len(ITEMS)))
        # The market's hour in which each step lies, and how much of each hour the day has.
        self.hour = np.arange(len(day.grid.times)) // round(1 / day.grid.step)
        self.hours = np.bincount(self.hour) * day.grid.step

    def pay(self, item: str, who: Ints | int, dollars: Floats | float) -> None:
        np.add.at(self.cash[:, ITEMS.index(item)], who, dollars)

    def pay_hourly(self, item: str, who: Ints | int, rate: Floats) -> None:
        """`rate` is in $/h, by the market's hour first."""
        self.pay(item, who, self.hours @ rate)

    def charge_loads(self, item: str, dollars: Floats, energy: Floats) -> None:
        """Share out each period's sum by `energy` (period, load). With none, the operator pays."""
        energy = energy.clip(0)
        charged = dollars @ shares(energy)
        self.pay(item, self.participants["Load"], -charged)
        self.pay(item, OPERATOR, -dollars[energy.sum(axis=1) <= 0].sum())

    def received(self, *items: str) -> Floats:
        return self.cash[:, [ITEMS.index(item) for item in items]].sum(axis=1)

    def hourly(self, values: Floats) -> Floats:
        """The means of real-time values over the market's hours."""
        first = np.flatnonzero(np.diff(self.hour, prepend=-1))
        return (np.add.reduceat(values, first).T / np.bincount(self.hour)).T


def shares(amounts: Floats) -> Floats:
    """Each one's part of the total along the last axis; zero where there is no total."""
    total = amounts.sum(axis=-1, keepdims=True)
    return amounts / np.where(total > 0, total, np.inf)

"""The keys of contracts for differences, congestion revenue rights and financial options."""

from collections.abc import Iterable
from typing import Any, Literal, Self

import pandas as pd
from pydantic import NonNegativeFloat, PositiveInt, field_validator, model_validator

from flexplugin.errors import listed
from flexplugin.inputs.study.section import Section

MarketName = Literal["day_ahead", "real_time"]


class Contract(Section):
    """The buyer pays the seller mw x (price - the market's price)."""

    buyer: str
    """The party that pays the contract's price."""
    seller: str
    """The party that pays the market's price."""
    mw: NonNegativeFloat
    """The contract's size, in MW."""
    price: float
    """The contract's price, in $/MWh."""
    bus: str | None = None
    """The bus whose LMP is the market's price. Give this or `zone`."""
    zone: str | None = None
    """The zone whose load-weighted price is the market's price."""
    market: MarketName = "day_ahead"
    """The market whose price it settles at."""
    hours: tuple[int, ...] | None = None
    """The local hours in which it holds, by their start, from 0 to 23. If unset, all."""

    @field_validator("hours", mode="before")
    @classmethod
    def _of_the_day(cls, hours: Any) -> Any:
        if hours is None:
            return None
        given = list(hours) if isinstance(hours, Iterable) else []
        if not given or any(isinstance(hour, bool) or hour not in range(24) for hour in given):
            raise ValueError("must list hours by their start, from 0 to 23, like [7, 8, 9].")
        return sorted({int(hour) for hour in given})

    @model_validator(mode="after")
    def _two_parties_and_one_place(self) -> Self:
        if self.buyer == self.seller:
            raise ValueError(f"'{self.buyer}' is both its buyer and its seller.")
        if (self.bus is None) == (self.zone is None):
            raise ValueError("needs either a bus or a zone, at whose price it settles.")
        return self


class _Path(Section):
    holder: str
    """The party that the operator pays."""
    source: str
    """The bus at which the right injects."""
    sink: str
    """A bus of the same island. The right pays the sink's LMP less the source's."""
    mw: NonNegativeFloat
    """The right's size, in MW."""

    @model_validator(mode="after")
    def _leads_somewhere(self) -> Self:
        if self.source == self.sink:
            raise ValueError(f"'{self.source}' is both its source and its sink.")
        return self


class Right(_Path):
    """The operator pays the holder mw x (the price at the sink - the price at the source)."""

    kind: Literal["obligation", "option"] = "obligation"
    """An obligation can pay below zero, and an option cannot."""
    market: MarketName = "day_ahead"
    """The market whose prices it settles at."""
    price: float = 0.0
    """$/MW per hour that the holder pays the operator for it."""


class RightBid(_Path):
    """A bid in the day-ahead market for a right that pays at real-time prices."""

    price: float
    """The most that the holder pays, in $/MW per hour."""


class FinancialOption(Section):
    """A trader's bid in one tier of the auction, in every hour."""

    trader: str
    """One of `traders`."""
    direction: Literal["up", "down"]
    """Whether the option is called by a shortfall or by a surplus."""
    tier: PositiveInt
    """A tier of the auction, counted from 1 at the lowest output."""
    mw: float
    """MW. A positive amount sells, and a negative one buys."""
    strike: float
    """The strike, in $/MWh."""
    price: NonNegativeFloat
    """The least premium that it takes at that strike, or the most that it pays, in $/MW per
    hour."""


def rows(entries: Any) -> Any:
    """A DataFrame as a list of keys, in which a blank cell is a key left out."""
    if not isinstance(entries, pd.DataFrame):
        return entries
    if entries.columns.has_duplicates:
        repeated = entries.columns[entries.columns.duplicated()]
        raise ValueError(f"has more than one column {listed(repeated)}.")
    return [
        {str(key): cell for key, cell in row.items() if pd.isna(cell) is not True}
        for row in entries.to_dict("records")
    ]

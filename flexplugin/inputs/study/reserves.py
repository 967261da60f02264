"""The keys that imbalance reserve has to itself, and the kinds of value that they share."""

import math
from collections.abc import Mapping
from datetime import timedelta
from itertools import pairwise
from numbers import Real
from typing import Annotated, Any

import pandas as pd
from pydantic import AfterValidator, BeforeValidator, field_validator

from flexplugin.inputs.forecasts.percentiles import USUAL
from flexplugin.inputs.study.durations import Duration
from flexplugin.inputs.study.section import Section

CAISO = {"percentiles": USUAL, "response_time": timedelta(minutes=15)}


def amount(value: Any, where: str = "") -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise ValueError(f"needs a number, 0 or more{where}, not {value!r:.60}.")
    return float(value)


def _ascending(levels: tuple[float, ...]) -> tuple[float, ...]:
    rising = all(low < high for low, high in pairwise(levels))
    if len(levels) < 2 or not rising or levels[0] < 0 or not 1 < levels[-1] <= 100:
        raise ValueError("must be two or more rising values from 0 to 100, like [10, 50, 90].")
    return levels


def _offers(given: Any) -> float | dict[str, float]:
    if not isinstance(given, Mapping | pd.Series):
        return amount(given, ", or a table of them by seller or carrier")
    return {str(name): amount(price, f", for '{name}'") for name, price in given.items()}


Percentiles = Annotated[tuple[float, ...], AfterValidator(_ascending)]
# $/MW per hour: one price for all, or a table by seller or carrier.
OfferPrices = Annotated[float | dict[str, float], BeforeValidator(_offers)]


class ImbalanceReserve(Section):
    """What is left out follows `[flexibility]`, or CAISO's design under that switch."""

    percentiles: Percentiles | None = None
    """The outer two bound what is bought, and the others are the steps of the demand curve. If
    unset, those of `[flexibility]`."""
    response_time: Duration | None = None
    """The time in which a seller must deliver. If unset, that of `[flexibility]`."""
    offer_up: OfferPrices = 0.0
    """$/MW per hour that sellers ask for up reserve: one number, or a table by seller or
    carrier."""
    offer_down: OfferPrices = 0.0
    """The same for down reserve."""

    @field_validator("response_time")
    @classmethod
    def _takes_time(cls, time: timedelta | None) -> timedelta | None:
        if time == timedelta(0):
            raise ValueError("must be longer than zero.")
        return time

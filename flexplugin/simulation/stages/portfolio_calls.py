"""Real time's calls on portfolios of DERs: what is left to call, and what they fail to deliver."""

from dataclasses import replace

import numpy as np
import xarray as xr

from flexplugin.arrays import Floats
from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.simulation.stages.economic_dispatch import Interval

_SIGN = np.array([1.0, -1.0])[:, None]  # by direction
_SOME = 1e-3  # MW, or $/MWh; less is the solver's tolerance


class Calls:
    """One day's account of energy and calls. Arrays end in (direction, portfolio)."""

    def __init__(self, inputs: DayInputs, market: xr.Dataset) -> None:
        portfolios, units = inputs.grid.portfolios, inputs.grid.generators
        self._inputs, self._unit = inputs, portfolios.unit
        self._awards = _awards(market, units.names[self._unit].tolist())
        self._deliverable = inputs.deliverable()
        self._bus = units.bus[self._unit]
        self._strike = np.stack([units.strike_up, units.strike_down])[:, self._unit]
        self._energy, self._calls = (
            np.tile(limit, (len(_SIGN), 1)) for limit in (portfolios.energy, portfolios.calls)
        )

    def views(self, known: DayInputs, first: int) -> tuple[DayInputs, DayInputs]:
        """The inputs of the hour from step `first`: for the commitment, then for dispatch.

        Only dispatch finds out what the portfolios deliver, and only for that hour.
        """
        hour = first // known.per_hour
        planned = self._callable(hour)
        found = planned.copy()
        found[hour] = np.minimum(planned[hour], self._deliverable[hour])
        commitment, dispatch = (
            replace(known, grid=known.grid.with_portfolio_range(mw.repeat(known.per_hour, axis=0)))
            for mw in (planned, found)
        )
        return commitment, dispatch

    def record(self, first: int, steps: list[Interval]) -> None:
        """Add the portfolios' variables to an hour's steps, and take its calls off the account."""
        hour = first // self._inputs.per_hour
        offered, deliverable = self._callable(hour)[hour], self._deliverable[hour]
        given = np.array([(step["p"][self._unit] * _SIGN).clip(0) for step in steps])
        # At a price beyond the strike, dispatch would have taken all that it could call.
        wanted = np.array([(self._price(step) - self._strike) * _SIGN > _SOME for step in steps])
        short = (offered - deliverable).clip(0) * wanted
        for step, mw in zip(steps, short, strict=True):
            step |= {"der_callable": offered, "der_deliverable": deliverable, "der_shortfall": mw}
        self._energy = (self._energy - given.sum(axis=0) * self._inputs.grid.step).clip(0)
        self._calls = self._calls - (given + short > _SOME).any(axis=0)

    def _callable(self, hour: int) -> Floats:
        """MW by hour: the awards from this one on, for as long as the limits would last in full."""
        awards = self._awards.copy()
        awards[:hour] = 0
        awards *= (awards > _SOME).cumsum(axis=0) <= self._calls
        return np.diff(np.minimum(awards.cumsum(axis=0), self._energy), axis=0, prepend=0)

    def _price(self, step: Interval) -> Floats:
        """The price that dispatch followed, which holds no adder."""
        added = self._inputs.settings.scarcity.mode == "adder"
        return step["lmp"][self._bus] - (step["operating_reserve_price"][0] if added else 0)


def _awards(market: xr.Dataset, names: list[str]) -> Floats:
    sold = np.zeros((market.sizes["time"], len(_SIGN), len(names)))
    if "option_sold" in market:
        sold = market["option_sold"].sel(seller=names).values.sum(axis=2)
    elif "reserve_sold" in market:
        sold = market["reserve_sold"].sel(seller=names).values
    return np.where(sold > _SOME, sold, 0)

"""Real time's calls on portfolios of DERs: what is left to call, and what they fail to deliver."""

from dataclasses import replace

import numpy as np
import xarray as xr

from flexplugin.arrays import Floats
from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.model.market.headroom import DIRECTIONS
from flexplugin.model.market.variables import dataset
from flexplugin.products.portfolios.product import Portfolios
from flexplugin.simulation.cases import CaseSpec
from flexplugin.simulation.stages.stage import (
    Handover,
    RealTimeStage,
)

_SIGN = np.array([1.0, -1.0])[:, None]  # by direction
_SOME = 1e-3  # MW, or $/MWh; less is the solver's tolerance


class PortfolioCalls(RealTimeStage):
    """One day's account of energy and calls. Arrays end in (direction, portfolio)."""

    name = "portfolio_calls"

    def __init__(self, case: CaseSpec, inputs: DayInputs) -> None:
        super().__init__(case, inputs)
        portfolios, units = inputs.grid.portfolios, inputs.grid.generators
        self._unit, self._deliverable = portfolios.unit, inputs.deliverable()
        self._bus, self._names = units.bus[self._unit], units.names[self._unit]
        self._strike = np.stack([units.strike_up, units.strike_down])[:, self._unit]
        self._energy, self._calls = (
            np.tile(limit, (len(_SIGN), 1)) for limit in (portfolios.energy, portfolios.calls)
        )
        self._recorded: list[tuple[Floats, Floats, Floats]] = []  # by step

    @staticmethod
    def is_part_of(case: CaseSpec) -> bool:
        return any(isinstance(product, Portfolios) for product in case.products)

    def run(self, handover: Handover) -> Handover:
        """Only dispatch finds out what the portfolios deliver, and only for this hour."""
        self._record(handover)
        inputs, hour = handover.known, handover.now // self.inputs.per_hour
        planned = self._callable(handover.market, hour)
        delivered = planned.copy()
        delivered[hour] = np.minimum(planned[hour], self._deliverable[hour])
        known, found = (
            replace(inputs, grid=inputs.grid.with_portfolio_range(mw.repeat(inputs.per_hour, 0)))
            for mw in (planned, delivered)
        )
        return replace(handover, known=known, found=found)

    def results(self, handover: Handover) -> list[xr.Dataset]:
        self._record(handover)
        times = self.inputs.grid.times[: handover.now]
        coords = {"time": times, "direction": DIRECTIONS, "portfolio": self._names}
        names = ("der_callable", "der_deliverable", "der_shortfall")
        return [dataset(coords, **dict(zip(names, np.swapaxes(self._recorded, 0, 1), strict=True)))]

    def _record(self, handover: Handover) -> None:
        """Take the calls of the hour that has ended off the account."""
        hour = len(self._recorded) // self.inputs.per_hour
        if not (steps := handover.intervals[len(self._recorded) :]):
            return
        offered, deliverable = self._callable(handover.market, hour)[hour], self._deliverable[hour]
        given = np.array([(step["p"][self._unit] * _SIGN).clip(0) for step in steps])
        # At a price beyond the strike, dispatch would have taken all that it could call.
        beyond = np.array([(step["lmp"][self._bus] - self._strike) * _SIGN for step in steps])
        short = (offered - deliverable).clip(0) * (beyond > _SOME)
        self._recorded += [(offered, deliverable, mw) for mw in short]
        self._energy = (self._energy - given.sum(axis=0) * self.inputs.grid.step).clip(0)
        self._calls = self._calls - (given + short > _SOME).any(axis=0)

    def _callable(self, market: xr.Dataset, hour: int) -> Floats:
        """MW by hour: the awards from this one on, for as long as the limits would last in full."""
        awards = _awards(market, self._names.tolist())
        awards[:hour] = 0
        awards *= (awards > _SOME).cumsum(axis=0) <= self._calls
        return np.diff(np.minimum(awards.cumsum(axis=0), self._energy), axis=0, prepend=0)


def _awards(market: xr.Dataset, names: list[str]) -> Floats:
    sold = np.zeros((market.sizes["time"], len(_SIGN), len(names)))
    if "option_sold" in market:
        sold = market["option_sold"].sel(seller=names).values.sum(axis=2)
    elif "reserve_sold" in market:
        sold = market["reserve_sold"].sel(seller=names).values
    return np.where(sold > _SOME, sold, 0)

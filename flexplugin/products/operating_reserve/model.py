"""Operating reserve, valued by the chance that too little of it loses load."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from flexplugin.arrays import Floats, Ints
from flexplugin.grid.grid import Grid
from flexplugin.model.market.demand_curve import DemandCurve
from flexplugin.model.market.market import Market, Outcome
from flexplugin.model.market.variables import dataset
from flexplugin.model.solving.expression import Expr, concatenate
from flexplugin.model.solving.program import Solution

SPEEDS = ("fast", "slow")
_RESPONSE, _BACKING = 0.5, 1.0  # hours
_STEPS = 24
# The hour's first half has only fast reserve, against half the error's mean and half its variance.
_MEAN, _DEVIATION = np.array([0.5, 1]), np.sqrt([0.5, 1])


@dataclass(frozen=True)
class OperatingReserve:
    """Fast reserve is on line, and slow reserve can start. Fast stands in for slow.

    All spare capacity counts, so it claims none: a MW may also back another product.
    """

    lost_load: float
    minimum: float
    error: pd.DataFrame  # mean and deviation an hour ahead, by time
    co_optimised: bool
    day_ahead: bool
    also_earns: float = 0.0  # the most $/MW per hour that a spare MW has from another product

    def _prepare(self, given: Grid, grid: Grid) -> Grid:
        return grid

    def _add(self, market: Market) -> "Reserves":
        curve, spare = self.curve(market.grid.times), Spare.of(market)
        rows = _buy(market, curve, spare, self.also_earns) if self.co_optimised else None
        return Reserves(market, curve, spare, rows, self.day_ahead)

    def curve(self, times: pd.Index) -> DemandCurve:
        """By time and half hour."""
        error = self.error.loc[times].to_numpy()
        halves = error[:, :1] * _MEAN, error[:, 1:] * _DEVIATION
        return DemandCurve(self.lost_load, self.minimum, *halves)


@dataclass(frozen=True)
class Spare:
    """MW by time and resource. Fast reserve is the lesser of `room` and `reach`."""

    room: Expr  # capacity that is not in use
    reach: Expr  # by ramping in time, or from stored energy
    slow: Expr

    @classmethod
    def of(cls, market: Market) -> "Spare":
        grid, units, stores, headroom = market.grid, market.units, market.stores, market.headroom
        storage, ramp = grid.storage, headroom.online_room("up", _RESPONSE)
        idle = (storage.dispatch_max - stores.output).where(storage.flexible)
        backed = stores.energy * (storage.dispatch_efficiency * storage.flexible / _BACKING)
        return cls(
            concatenate([headroom.unused().where(ramp > 0), idle]),
            concatenate([units.status * ramp, backed]),
            concatenate([headroom.startable(_RESPONSE), Expr.zeros(*idle.shape)]),
        )

    def held(self, solution: Solution) -> Floats:
        """(time, speed, resource)"""
        fast = np.minimum(solution[self.room], solution[self.reach])
        return np.stack([fast, solution[self.slow]], axis=1).clip(0)


def _buy(market: Market, curve: DemandCurve, spare: Spare, also_earns: float) -> Ints:
    """The rows (time, half hour). The objective bears what is missing from the whole curve."""
    program, steps = market.program, curve.steps(_STEPS)
    fast = _fast(market, spare).sum()
    met = concatenate([fast[:, None], (fast + spare.slow.sum())[:, None]])
    width = steps.width.copy()
    width[:, :, 0] = np.inf  # so that no price is above the curve's top
    missing = program.variables("operating_reserve-missing", width)
    top = curve.lost_load - _dearest(market.grid, curve.lost_load)
    # If the two together paid more than lost load costs, load would be shed to hold reserve.
    value = np.minimum(top * steps.lolp, max(top - also_earns, 0)) / 2
    program.charge("scarcity", missing * (value * market.window.weights[:, :, None]))
    wanted = steps.width.sum(axis=2)
    return program.constrain("operating_reserve", met + missing.sum(), lower=wanted, coupling=True)


def _fast(market: Market, spare: Spare) -> Expr:
    """A unit that can ramp over its whole range in time needs no variable."""
    program, units = market.program, market.units
    limited = np.ones(spare.room.shape, dtype=bool)
    ramp = market.headroom.online_room("up", _RESPONSE)
    limited[:, : ramp.shape[1]] = ramp < units.ranges.span
    fast = program.variables("operating_reserve-fast", program.range(spare.reach)[1] * limited)
    for name, most in (("room", spare.room), ("reach", spare.reach)):
        program.constrain(f"operating_reserve-{name}", fast - most, upper=0, where=fast.terms > 0)
    return fast + spare.room.where(~limited)


def _dearest(grid: Grid, lost_load: float | Floats) -> float:
    """Just above the highest marginal cost, so that no load is shed to keep a unit in reserve."""
    slopes = grid.curves.slope
    return min(slopes[slopes < lost_load].max(initial=0) + 0.01, float(lost_load))


@dataclass(frozen=True)
class Reserves:
    """Reads one market's operating reserve."""

    market: Market
    curve: DemandCurve  # by time and half hour
    spare: Spare
    rows: Ints | None  # none where the price is an adder, which comes later
    day_ahead: bool

    def __call__(self, outcome: Outcome) -> xr.Dataset:
        market, solution = self.market, outcome.solution
        held = self.spare.held(solution)[:, :, market.sellers]
        met = held.sum(axis=2).cumsum(axis=1)
        by_half = 0 * met if self.rows is None else solution.dual(self.rows) / market.window.weights
        if self.day_ahead:  # what lies beyond the end of the curve is not bought
            bought = self.curve.steps(_STEPS).width.sum(axis=2) / np.maximum(met, 1e-9)
            held = held * bought.max(axis=1).clip(max=1)[:, None, None]
        sellers = market.resources[market.sellers]
        return dataset(
            {"time": market.grid.times, "speed": SPEEDS, "seller": sellers},
            operating_reserve=held,
            operating_reserve_price=by_speed(by_half),
            lolp=self.curve.lolp(met).mean(axis=1),
        )


def by_speed(by_half: Floats) -> Floats:
    """Prices: fast reserve serves in both halves of the hour, and slow reserve in the second."""
    return by_half[:, ::-1].cumsum(axis=1)[:, ::-1]

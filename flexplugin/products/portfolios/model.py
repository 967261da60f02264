"""Portfolios of DERs as sellers of options and reserve, within their energy and their calls."""

import warnings
from dataclasses import dataclass

import numpy as np
import xarray as xr

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.errors import FlexpluginWarning, listed
from flexplugin.grid.grid import Grid
from flexplugin.model.market.headroom import Direction
from flexplugin.model.market.market import Market, Reader
from flexplugin.model.solving.expression import Expr

_TOKEN = 1e-4  # $/MW: reserve that others give for nothing does not use up a portfolio's calls


@dataclass(frozen=True)
class DependableRange:
    """Opens each portfolio's dependable MW to the products, and schedules none of it as energy."""

    dependable: Floats  # (hour, direction, portfolio), from the market's first hour

    def _prepare(self, given: Grid, grid: Grid) -> Grid:
        return grid.with_portfolio_range(self.dependable)

    def _add(self, market: Market) -> Reader:
        ranges, own = market.units.ranges, is_portfolio(market, market.grid.curves.unit)
        at_zero = np.clip(-ranges.bottom, 0, ranges.width)[:, own]
        market.program.move(market.units.segments[:, own], at_zero, at_zero)
        return lambda outcome: xr.Dataset()


def is_portfolio(market: Market, resource: Ints) -> Bools:
    return np.isin(resource, market.grid.portfolios.unit)


def portfolio_room(market: Market) -> Floats:
    """(time, unit): the ranges of portfolios, which only options and reserve may claim."""
    span = market.units.ranges.span
    return span * is_portfolio(market, np.arange(span.shape[1]))


def limit_options(
    market: Market, direction: Direction, sold: Expr, group: Ints, resource: Ints, chance: Floats
) -> None:
    """`sold` is (time, tier, class), and each offer of a portfolio is a class of its own."""
    unit, own = market.grid.portfolios.unit, is_portfolio(market, resource)
    if len(unit):
        by_tier = sold[:, :, group[0, own]].sum_by(np.searchsorted(unit, resource[own]), len(unit))
        _limit(market, direction, by_tier, chance)


def limit_reserve(
    market: Market, direction: Direction, sold: Expr, bought: Expr, chance: Floats
) -> None:
    """Reserve `sold` (time, resource) has no tiers, so a portfolio's is put in steps `bought`."""
    program, unit = market.program, market.grid.portfolios.unit
    if len(unit):
        own, name = sold[:, unit], f"portfolio-step-{direction}"
        by_step = program.variables(name, program.range(own)[1][:, None] + 0 * chance)
        program.constrain(name, by_step.sum(axis=1) - own, 0, 0, coupling=True)
        program.constrain(f"{name}-bought", by_step.sum() - bought.sum(), upper=0, coupling=True)
        program.charge("tie_break", own * (_TOKEN * market.window.weights))
        _limit(market, direction, by_step, chance)


def _limit(market: Market, direction: Direction, sold: Expr, chance: Floats) -> None:
    """Keep the expected calls and energy of `sold` (time, tier, portfolio) within the limits."""
    program, grid, portfolios = market.program, market.grid, market.grid.portfolios
    bound = grid.generators.p_max if direction == "up" else -grid.generators.p_min
    offered = grid.full(bound)[:, portfolios.unit] > 0
    # A call counts in full however small the award, so it is the tier that must be rare.
    too_often = chance * offered.sum(axis=0) > portfolios.calls + 1e-9
    program.constrain(f"portfolio-calls-{direction}", sold, upper=0, where=too_often)
    if (idle := offered.any(axis=0) & (too_often | ~offered[:, None]).all(axis=(0, 1))).any():
        warnings.warn(
            f"Portfolio {listed(grid.generators.names[portfolios.unit[idle]])} sells nothing "
            f"{direction}, as every tier is called more often than its calls allow. Raise calls, "
            "or give flexibility.percentiles rarer levels.",
            FlexpluginWarning,
            stacklevel=2,
        )
    expected = (sold * (chance * market.window.storage_hours[:, :, None])).sum(axis=0).sum(axis=0)
    program.constrain(
        f"portfolio-energy-{direction}",
        expected,
        upper=portfolios.energy,
        where=np.isfinite(portfolios.energy) & offered.any(axis=0),
        coupling=True,
        step=np.array(len(grid.times) - 1),
    )

"""The stochastic case: a commitment that is best over the levels which the products hedge."""

from dataclasses import replace

import numpy as np

from flexplugin.grid.grid import Grid
from flexplugin.inputs.forecasts.pools import PoolLevels
from flexplugin.inputs.timeline.day import DayInputs, with_available
from flexplugin.model.market.market import MarketProduct
from flexplugin.model.market.stochastic import commit_for_all
from flexplugin.model.market.window import Window
from flexplugin.products.parts.buyers import Buyers, BuyerSpec
from flexplugin.simulation.cases import ancillary, co_optimised, prices, solver_options


def committed(
    inputs: DayInputs, levels: PoolLevels, window: Window
) -> tuple[Window, dict[str, float]]:
    """The market's window with slow units held as the stochastic program has them."""
    settings, buyers = inputs.settings, BuyerSpec(levels, None, None, None).resolve(window.grid)
    chance = buyers.probability[0]
    median = int(np.searchsorted(chance.cumsum(), 0.5 - 1e-9))
    order = [median, *(level for level in np.flatnonzero(chance).tolist() if level != median)]
    outcomes = [
        replace(window, grid=_at_level(window.grid, buyers, level), probability=chance[level])
        for level in order
    ]
    fast, free = inputs.fast_units
    products: list[MarketProduct] = [*ancillary(settings), *co_optimised(inputs)]
    rules = prices(settings.penalties), solver_options(settings.solver)
    status, figures = commit_for_all(outcomes, fast, free, products, *rules)
    return replace(window, held_on=status & ~free, held_off=~status & ~fast), figures


def _at_level(grid: Grid, buyers: Buyers, level: int) -> Grid:
    net, generators, loads = buyers.levels[:, level], buyers.generators, buyers.loads
    demand = grid.full(grid.loads.p).copy()
    demand[:, loads.index] = -loads.output(net)
    available = generators.output(net).clip(0)
    return with_available(grid, generators.index, available).with_load(demand)

"""The price of meeting the load from the cheapest output, with no network or commitment."""

import numpy as np

from flexplugin.arrays import Floats
from flexplugin.grid.grid import Grid


def merit_order_price(width: Floats, price: Floats, demand: Floats) -> Floats:
    """By time: the price of the block (time, block) that meets the demand, or else the dearest."""
    if not width.size:
        return np.zeros(len(demand))
    order = np.argsort(price, axis=1, kind="stable")
    width, price = (np.take_along_axis(values, order, axis=1) for values in (width, price))
    enough = width.cumsum(axis=1) >= np.minimum(demand, width.sum(axis=1))[:, None] - 1e-6
    return price[np.arange(len(price)), enough.argmax(axis=1)]


def mean_energy_price(grid: Grid) -> float:
    """The mean marginal cost of meeting the load in merit order. No case affects it."""
    curves, most = grid.curves, grid.full(grid.generators.p_max).clip(0)[:, grid.curves.unit]
    width = np.clip(curves.end, 0, most) - np.clip(curves.begin, 0, most)
    load = grid.full(grid.loads.p).sum(axis=1)
    return float(merit_order_price(width, grid.full(curves.slope), load).mean())

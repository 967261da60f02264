"""A cheap estimate of every day: the actual load, met hour by hour from the cheapest output."""

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats
from flexplugin.grid.grid import Grid
from flexplugin.inputs.timeline.timeline import Timeline


def day_estimates(timeline: Timeline, net_load: pd.DataFrame) -> pd.DataFrame:
    """By date of the hourly `net_load`: the merit order's `cost`, then signs of what that omits.

    Its `overload` stands for congestion, the `swing` of net load for starts, and the mean and the
    highest error for the cost of a surprise.
    """
    days = net_load.assign(error=net_load["actual"] - net_load["mean"]).groupby("date")
    errors = days["error"].agg(mean_error="mean", highest_error="max")
    rows = []
    for day in errors.index:
        grid = timeline.hourly_actuals(day)
        output, cost = dispatch(grid, timeline.settings.penalties.lost_load)
        rows.append((cost.sum(), overload(grid, output).sum()))
    swing = days["actual"].max() - days["actual"].min()
    return pd.DataFrame(rows, errors.index, ["cost", "overload"]).assign(swing=swing).join(errors)


def dispatch(grid: Grid, lost_load: float) -> tuple[Floats, Floats]:
    """MW (time, unit) and $/h, with no network, start, ramp or reserve. Surplus costs nothing."""
    units, curves = grid.generators, grid.curves
    always_on = ~units.committable | units.must_run
    floor = grid.full(units.p_min).clip(0) * always_on
    ceiling = np.maximum(floor, units.p_max)
    bottom, top = (
        np.clip(edge, floor[:, curves.unit], ceiling[:, curves.unit])
        for edge in (curves.begin, curves.end)
    )
    # A unit that is free to stop sells nothing below its least average cost.
    least = np.where(always_on, -np.inf, _least_average_cost(grid, top))
    price = np.minimum(np.maximum(curves.slope, least[:, curves.unit]), lost_load)
    rest = (grid.full(grid.loads.p).sum(axis=1) - floor.sum(axis=1)).clip(0)
    used = _cheapest_first(top - bottom, price, rest)
    # Storage covers only what the generators cannot, at the price of the dearest of them.
    short = rest - used.sum(axis=1)
    stored = np.minimum(short, grid.full(grid.storage.dispatch_max).sum(axis=1))
    dearest = np.where(used > 0, price, 0).max(axis=1, initial=0)
    running = (curves.cost(floor) * always_on).sum(axis=1) + (used * price).sum(axis=1)
    output = floor + np.add.reduceat(used, curves.first, axis=1)
    return output, running + stored * dearest + (short - stored) * lost_load


def overload(grid: Grid, output: Floats) -> Floats:
    """MW beyond the limits of all branches, by time."""
    load = grid.by_bus(grid.full(grid.loads.p), grid.loads.bus)
    flows = grid.topology.flows(grid.by_bus(output, grid.generators.bus) - load)
    return (abs(flows) - grid.branches.limit).clip(0).sum(axis=1)


def _cheapest_first(width: Floats, price: Floats, demand: Floats) -> Floats:
    """The MW taken of each block (time, block)."""
    order = np.argsort(price, axis=1, kind="stable")
    offered, used = np.take_along_axis(width, order, axis=1), np.empty_like(width)
    taken = np.clip(demand[:, None] - (offered.cumsum(axis=1) - offered), 0, offered)
    np.put_along_axis(used, order, taken, axis=1)
    return used


def _least_average_cost(grid: Grid, top: Floats) -> Floats:
    """$/MWh (time, unit). A convex curve has it at the `top` of one of its segments."""
    curves = grid.curves
    reached = (top > 0) & (top >= curves.begin) & (top <= curves.end)
    average = np.where(reached, curves.slope + curves.intercept / np.where(reached, top, 1), np.inf)
    return np.minimum.reduceat(average, curves.first, axis=1)

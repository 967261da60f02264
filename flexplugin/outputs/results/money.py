"""Who pays, and whose income is at risk, over many days."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from flexplugin.arrays import Floats
from flexplugin.errors import InputError

_TAIL = 0.05

Days = Iterable[tuple[float, xr.Dataset]]  # each with its weight


def cash_table(settlements: Days, by: str) -> pd.DataFrame:
    """Weighted sums by group: each item, then `cost` and `profit`."""
    total = pd.DataFrame()
    for weight, day in settlements:
        table = day["cash"].to_pandas().assign(cost=day["cost"].values, profit=day["profit"].values)
        table = weight * table.groupby(_groups(day, by), sort=False).sum()
        total = table if total.empty else total + table
    return total.rename_axis(index=by, columns=None)


def risk_table(days: Days, settlement: xr.Dataset, by: str) -> pd.DataFrame:
    """The distribution of one day's profit, by group.

    Draws are taken about their own day's mean, as seasons are no risk that an option could hedge.
    """
    group, names = pd.factorize(_groups(settlement, by))
    weights, outcomes = [], []
    for weight, day in days:
        profit, options = (np.atleast_2d(day[name].values) for name in ("profit", "option_cash"))
        rows = zip(profit, profit - options, strict=True)
        outcomes.append([np.concatenate([np.bincount(group, p) for p in pair]) for pair in rows])
        weights.append(weight)
    values, chance = np.array(outcomes), np.array(weights) / np.sum(weights)  # (day, draw, column)
    mean, draws = chance @ values.mean(axis=1), values.shape[1]
    spread, bessel = values - mean, 1.0
    if "draw" in day.dims:
        spread = values - values.mean(axis=1, keepdims=True)
        bessel = draws / (draws - 1) if draws > 1 else np.nan
    spread, chance = spread.reshape(-1, len(mean)), np.repeat(chance / draws, draws)
    figures = {
        "mean": mean,
        "std": np.sqrt(bessel * chance @ spread**2),
        "worst_5": mean + _tail_mean(spread, chance),
    }
    columns = {
        name + suffix: np.split(figure, 2)[half]
        for half, suffix in enumerate(("", "_without_options"))
        for name, figure in figures.items()
    }
    return pd.DataFrame(columns, pd.Index(names, name=by))


def _tail_mean(values: Floats, chance: Floats) -> Floats:
    """By column: the mean of the lowest outcomes, which together have the probability `_TAIL`."""
    order = values.argsort(axis=0)
    taken = np.diff(chance[order].cumsum(axis=0).clip(max=_TAIL), axis=0, prepend=0)
    return (taken * np.take_along_axis(values, order, axis=0)).sum(axis=0) / _TAIL


def _groups(settlement: xr.Dataset, by: str) -> Floats:
    if by not in ("carrier", "participant"):
        raise InputError(f"by must be 'carrier' or 'participant'; it is {by!r}.")
    return settlement[by].values.astype(object)

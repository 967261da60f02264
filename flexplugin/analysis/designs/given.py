"""A tree from a table of outcomes."""

from typing import Any

import numpy as np
import pandas as pd

from flexplugin.analysis.designs.branching import Branching
from flexplugin.analysis.designs.hour import Hour, fleet_at
from flexplugin.errors import InputError, listed
from flexplugin.grid.grid import Grid
from flexplugin.grid.reduce import reduce
from flexplugin.inputs.readers.names import suggestion

_OWN = ["day_type", "probability"]


def given_hours(network: Any, outcomes: Any) -> tuple[Branching, list[Hour]]:
    if not isinstance(outcomes, pd.DataFrame) or not len(outcomes):
        raise InputError("outcomes must be a DataFrame with one row for each outcome.")
    for labels, kind in ((outcomes.index, "row"), (outcomes.columns, "column")):
        if labels.has_duplicates:
            raise InputError(f"outcomes repeats the {kind} {listed(labels[labels.duplicated()])}.")
    grid, branching = reduce(network), _branching(outcomes)
    available, load = _split(_numbers(outcomes.drop(columns=_OWN, errors="ignore")), grid)
    units = grid.generators
    # A committable unit that is named has outages. Any other follows the weather, and sells none.
    grid = grid.with_generators(uncertain=units.names.isin(available.columns) & ~units.committable)
    weights = network.snapshot_weightings["objective"].to_numpy(dtype=float)
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.sum() > 0):
        raise InputError("snapshot_weightings must be 0 or more, and not all 0.")
    return branching, [
        Hour(time, weights[step], fleet_at(grid, step, available, load))
        for step, time in enumerate(grid.times)
    ]


def _branching(outcomes: pd.DataFrame) -> Branching:
    """By default there is one type of day, and the outcomes are equally likely."""
    table = pd.DataFrame({"day_type": "all", "probability": 1 / len(outcomes)}, outcomes.index)
    table = table.assign(**outcomes.filter(_OWN))
    day_type, labels = pd.factorize(table["day_type"])
    if (day_type < 0).any():
        raise InputError(f"Outcome {listed(table.index[day_type < 0])} has no day_type.")
    probability = _numbers(table[["probability"]])["probability"].to_numpy()
    if probability.min() <= 0 or abs(probability.sum() - 1) > 1e-3:
        raise InputError(
            "Each probability must be above 0, and those of the whole tree must sum to 1. "
            f"The least is {probability.min():g}, and the sum is {probability.sum():g}."
        )
    names = pd.Index(outcomes.index.to_flat_index(), name=None)
    return Branching(pd.Index(list(labels)), names, day_type, probability / probability.sum())


def _numbers(table: pd.DataFrame) -> pd.DataFrame:
    values = table.apply(pd.to_numeric, errors="coerce").astype(float)
    if (wrong := ~np.isfinite(values.to_numpy()).all(axis=0)).any():
        raise InputError(f"outcomes: {listed(table.columns[wrong])} needs a number in every row.")
    return values


def _split(mw: pd.DataFrame, grid: Grid) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The generators' columns and the loads'. A load with a generator's name is `Load name`."""
    units, mw = grid.generators, mw.rename(columns=str)
    place = grid.members.get_indexer(mw.columns)
    for name in mw.columns[place < 0]:
        hint = suggestion(name, [*grid.members, *_OWN])
        raise InputError(f"outcomes: '{name}' is not an active generator or load.{hint}")
    is_unit = place < len(units.names)
    available, load = mw.loc[:, is_unit], mw.loc[:, ~is_unit]
    wrong = ((available < 0) | (available > units.capacity[place[is_unit]] + 1e-6)).any()
    if wrong.any():
        raise InputError(f"outcomes: {listed(wrong.index[wrong])} must be MW from 0 to its p_nom.")
    return available, load.set_axis(grid.loads.names[place[~is_unit] - len(units.names)], axis=1)

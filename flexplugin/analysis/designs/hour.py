"""One hour of a tree."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from flexplugin.analysis.designs.fleet import Fleet
from flexplugin.errors import InputError
from flexplugin.grid.grid import Grid
from flexplugin.inputs.timeline.day import with_available


class Hour(NamedTuple):
    time: Hashable
    weight: float
    fleet: Fleet


def fleet_at(grid: Grid, step: int, available: pd.DataFrame, load: pd.DataFrame) -> Fleet:
    """One step of the grid, with the MW (outcome, name) of some generators and loads replaced."""
    if not len(grid.generators.names):
        raise InputError("The network has no active generators.")
    grid = replace(grid.cut(step, step + 1), times=available.index)
    demand = grid.full(grid.loads.p).copy()
    demand[:, grid.loads.names.get_indexer(load.columns)] = load.to_numpy(float)
    which = grid.generators.names.get_indexer(available.columns)
    return Fleet.of(with_available(grid, which, available.to_numpy(float)).with_load(demand))

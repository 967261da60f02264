"""Choose the contingencies that a grid is secured against."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from flexplugin.arrays import Bools, Ints
from flexplugin.errors import FlexpluginWarning, InputError, listed
from flexplugin.grid.contingencies import Contingencies
from flexplugin.grid.grid import Grid
from flexplugin.inputs.readers.names import suggestion


def secured(
    grid: Grid, *, n_minus_1: bool, contingencies: Sequence[str] | None, emergency_rating: float
) -> Grid:
    """The grid under the keys of a study's [security]."""
    if not n_minus_1:
        return grid
    names, bridges = grid.branches.names, grid.topology.bridges()
    lost = _all(names, bridges) if contingencies is None else _named(names, bridges, contingencies)
    chosen = Contingencies(grid.topology, lost, grid.branches.limit, emergency_rating)
    if (undefined := abs(chosen.detour) < 1e-9).any():
        raise InputError(
            f"Flows after the loss of branch {listed(names[undefined])} are undefined: its "
            "reactance is next to zero, or those of the others cancel. Mend x, or list the other "
            "branches in security.contingencies."
        )
    return replace(grid, contingencies=chosen)


def _all(names: pd.Index, bridges: Bools) -> Ints:
    if not len(names):
        message = "N-1 security has no effect, as the network has no lines or transformers."
        warnings.warn(message, FlexpluginWarning, stacklevel=4)
    if bridges.any():
        message = (
            f"N-1 security skips {bridges.sum()} of {len(names)} branches, whose loss would split "
            f"an island: {listed(names[bridges], 3)}."
        )
        warnings.warn(message, FlexpluginWarning, stacklevel=4)
    return np.flatnonzero(~bridges)


def _named(names: pd.Index, bridges: Bools, wanted: Sequence[str]) -> Ints:
    lost = names.get_indexer(list(wanted))
    if unknown := [name for name, position in zip(wanted, lost, strict=True) if position < 0]:
        raise InputError(
            f"security.contingencies: {listed(unknown)} is not an active line or transformer."
            + suggestion(unknown[0], names)
        )
    if bridges[lost].any():
        raise InputError(
            f"security.contingencies: the loss of {listed(names[lost[bridges[lost]]])} would split "
            "an island, which no dispatch can secure. Leave it out."
        )
    return np.unique(lost)

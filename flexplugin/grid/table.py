"""One of PyPSA's component tables, read as arrays."""

from typing import Any

import numpy as np
import pandas as pd

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.errors import InputError, listed
from flexplugin.grid.attributes import column

# Where infinity means no limit. Anywhere else it would become a coefficient of the model.
_LIMITS = {"p_nom", "s_nom", "p_min_pu", "p_max_pu", "s_max_pu", "max_hours"}


class ComponentTable:
    """The active components of one kind, over some of the network's snapshots."""

    def __init__(self, network: Any, component: str, snapshots: pd.Index) -> None:
        static = network.components[component].static
        self.component = component
        active = static["active"].to_numpy(dtype=bool) if "active" in static else np.True_
        if component == "Line":
            active = active & ~unbuilt(static)
        self.static = static if active.all() else static[active]
        self.dynamic = network.components[component].dynamic
        self.names = pd.Index(self.static.index.to_numpy(dtype=object), dtype=object)
        self._buses = network.c.buses.static.index
        self._snapshots = snapshots

    def __getitem__(self, name: str) -> Floats:
        values = self.static[name].to_numpy(dtype=float)
        self.refuse(np.isnan(values), f"{name} is not a number")
        self._refuse_infinite(name, values)
        return values

    def optional(self, name: str, blank: float = np.nan) -> Floats:
        values = self.static[name].to_numpy(dtype=float)
        return np.where(np.isnan(values), blank, values)

    def flag(self, name: str) -> Bools:
        return self.static[name].to_numpy(dtype=bool)

    def text(self, name: str) -> pd.Index:
        return pd.Index(self.static[name].to_numpy(dtype=object), dtype=object)

    def added(self, name: str) -> Any:
        """One of the columns that flexplugin adds."""
        return column(self.static, self.component, name).to_numpy()

    def varying(self, name: str) -> Bools:
        """Which components have a series of this attribute."""
        return self.names.isin(self.dynamic[name].columns if name in self.dynamic else [])

    def series(self, name: str, blank: float | None = None) -> Floats:
        """(time, component), with one row if nothing varies. A blank is an error unless given."""
        values = self.static[name].to_numpy(dtype=float)[None]
        varying = self.varying(name)
        if varying.any():
            values = np.repeat(values, len(self._snapshots), axis=0)
            given = self.dynamic[name].reindex(self._snapshots)[self.names[varying]]
            values[:, varying] = given.to_numpy(dtype=float)
        if blank is not None:
            return np.where(np.isnan(values), blank, values)
        self.refuse(np.isnan(values), f"{name} has a value that is not a number")
        self._refuse_infinite(name, values)
        return values

    def _refuse_infinite(self, name: str, values: Floats) -> None:
        if name not in _LIMITS:
            self.refuse(np.isinf(values), f"{name} is infinite")

    def fixed(self, *names: str) -> Bools:
        """Which components have one of these set points at any time."""
        given = [~np.isnan(self.series(name, np.nan)).all(axis=0) for name in names]
        return np.logical_or.reduce(given)

    def bus(self, name: str = "bus") -> Ints:
        position = self._buses.get_indexer(self.static[name])
        self.refuse(position < 0, f"its {name} is not in the network")
        return position

    def refuse(self, wrong: Bools, cause: str) -> None:
        """Raise an error that names the components at fault, if there are any."""
        at_fault = np.atleast_2d(wrong).any(axis=0)
        if at_fault.any():
            raise InputError(f"{self.component} {listed(self.names[at_fault])}: {cause}.")


def unbuilt(lines: pd.DataFrame) -> Bools:
    """The lines with no circuit and no rating, as planning models list their candidates."""
    return (lines["num_parallel"].eq(0) & lines["s_nom"].eq(0) & lines["type"].ne("")).to_numpy()


def piecewise(component: Any, attribute: str) -> pd.Index:
    """The components that give an attribute as a curve, which PyPSA can from version 1.4."""
    curves = getattr(component, "piecewise", None) or {}
    return curves[attribute].columns.unique(0) if attribute in curves else pd.Index([])


def scaled(per_unit: Floats, size: Floats) -> Floats:
    """The product, with zero times infinity taken as zero."""
    with np.errstate(invalid="ignore"):
        return np.where((per_unit == 0) | (size == 0), 0.0, per_unit * size)

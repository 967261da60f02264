"""PyPSA's own component tables, read without the simulator's reduction."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.audit.intervals import edges_of, means
from flexplugin.grid.attributes import ATTRIBUTES, column

_SERIES = {
    "Generator": "p_min_pu p_max_pu ramp_limit_up ramp_limit_down marginal_cost stand_by_cost",
    "StorageUnit": "p_min_pu p_max_pu efficiency_store efficiency_dispatch standing_loss inflow "
    "marginal_cost marginal_cost_storage spill_cost",
    "Link": "p_min_pu p_max_pu efficiency marginal_cost",
    "Load": "p_set",
    "Line": "s_max_pu",
    "Transformer": "s_max_pu",
}


class RawTable:
    """The active components of one kind."""

    def __init__(self, network: Any, component: str) -> None:
        static, dynamic = (getattr(network.components[component], p) for p in ("static", "dynamic"))
        self.static = static = static[static["active"].to_numpy(dtype=bool)]
        self.names = pd.Index(static.index.to_numpy(dtype=object), dtype=object)
        self.added = {
            name: column(static, component, name).to_numpy()
            for name in ATTRIBUTES.get(component, ())
        }
        self.bus = {
            end: network.c.buses.static.index.get_indexer(static[end])
            for end in ("bus", "bus0", "bus1")
            if end in static
        }
        self._buses, self._snapshots = len(network.c.buses.static), network.snapshots
        self._series = {}
        for name in _SERIES[component].split():
            varying = self.names.isin(dynamic[name].columns if name in dynamic else [])
            if varying.any():
                given = dynamic[name].reindex(self._snapshots)[self.names[varying]]
                self._series[name] = varying, given.to_numpy(dtype=float)

    def __getitem__(self, name: str) -> Floats:
        return self.static[name].to_numpy(dtype=float)

    @property
    def varies(self) -> bool:
        return bool(self._series) and len(self._snapshots) > 1

    def varying(self, name: str) -> Bools:
        return self._series[name][0] if name in self._series else np.zeros(len(self.names), bool)

    def series(self, name: str, edges: Ints) -> Floats:
        """(interval, component): an attribute's mean. A blank counts as no limit."""
        values = _unlimited(self[name])[None]
        if name in self._series:
            varying, given = self._series[name]
            values = values.repeat(len(edges) - 1, axis=0)
            given = _unlimited(given)
            values[:, varying] = (
                means(given, edges_of(self._snapshots), edges) if self.varies else given
            )
        return np.broadcast_to(values, (len(edges) - 1, len(self.names)))

    def mw(self, name: str, edges: Ints) -> Floats:
        """A per-unit attribute times `p_nom`."""
        return product(self.series(name, edges), self["p_nom"])

    def by_bus(self, values: Floats, end: str = "bus") -> Floats:
        return summed(values, self.bus[end], self._buses)


def product(one: Floats, other: Floats) -> Floats:
    """With zero times infinity taken as zero."""
    with np.errstate(invalid="ignore"):
        return np.where((one == 0) | (other == 0), 0.0, one * other)


def summed(values: Floats, group: Ints, groups: int) -> Floats:
    """(row, group): the sum of the columns of `values` that belong to each group."""
    count = len(group)
    return values @ sparse.csr_array((np.ones(count), (np.arange(count), group)), (count, groups))


def _unlimited(values: Floats) -> Floats:
    return np.where(np.isnan(values), np.inf, values)

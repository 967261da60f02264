"""Everyone who pays or is paid."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from flexplugin.arrays import Ints
from flexplugin.errors import InputError, listed
from flexplugin.grid.grid import Grid
from flexplugin.grid.names import extended
from flexplugin.inputs.study.settings import Settings

OPERATOR = 0  # its position


class Participants:
    """The operator, each component of the network, each virtual bid, and the traders."""

    def __init__(self, grid: Grid, settings: Settings) -> None:
        bids = [f"Virtual bid {number + 1}" for number in range(len(settings.virtual_bids))]
        bids += ["Virtual traders"] * settings.virtual_traders
        groups = {
            "operator": (["operator"], "operator"),
            "Generator": (grid.generators.names, grid.generators.carrier),
            "StorageUnit": (grid.storage.names, grid.storage.carrier),
            "Load": (grid.loads.names, "load"),
            "Link": (grid.links.names, "link"),
            "virtual": (bids, "virtual"),
            "trader": (settings.traders, "trader"),
        }
        self.names, self._positions, tables = pd.Index([], dtype=object), {}, []
        for component, (names, carrier) in groups.items():
            self._positions[component] = len(self.names) + np.arange(len(names))
            self.names = extended(self.names, names, component)
            columns = {"component": component, "name": list(names), "carrier": carrier}
            tables.append(pd.DataFrame(columns, range(len(names)), dtype=object))
        self.table = pd.concat(tables, ignore_index=True).replace({"carrier": {"": "other"}})
        self._grid = grid

    def __getitem__(self, component: str) -> Ints:
        return self._positions[component]

    def sellers(self, names: Ints) -> tuple[Ints, Ints]:
        """The positions and the buses of a market's sellers."""
        index = self._grid.resources.get_indexer(names)
        return np.r_[self["Generator"], self["StorageUnit"]][index], self._grid.resource_bus[index]

    def members(self, names: Ints) -> tuple[Ints, Ints]:
        """The positions and the buses of the members of a market's buyers."""
        grid, index = self._grid, self._grid.members.get_indexer(names)
        bus = np.r_[grid.generators.bus, grid.loads.bus]
        return np.r_[self["Generator"], self["Load"]][index], bus[index]

    def named(self, names: Sequence[Any], dimension: str = "participant") -> Ints:
        """The positions of the labels along one dimension of the results."""
        grid, sellers = self._grid, np.r_[self["Generator"], self["StorageUnit"]]
        known, positions = {
            "generator": (grid.generators.names, self["Generator"]),
            "storage": (grid.storage.names, self["StorageUnit"]),
            "load": (grid.loads.names, self["Load"]),
            "link": (grid.links.names, self["Link"]),
            "seller": (grid.resources, sellers),
            "name": (grid.resources, sellers),
        }.get(dimension, (self.names, np.arange(len(self.names))))
        if unknown := [name for name in names if name not in known]:
            raise InputError(f"A payment names {listed(unknown)}, which is no {dimension} here.")
        return positions[known.get_indexer(names)]

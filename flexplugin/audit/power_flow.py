"""The audit's own DC power flow, by bus angles."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.audit.tables import RawTable, product, summed
from flexplugin.grid.names import extended
from flexplugin.inputs.readers.pypsa_files import copy_network, quiet


class PowerFlow:
    def __init__(self, network: Any) -> None:
        with quiet():
            network = copy_network(network)
            network.calculate_dependent_values()  # standard types, taps and per-unit impedances
        self._tables = lines, transformers = (
            RawTable(network, "Line"),
            RawTable(network, "Transformer"),
        )
        self.branches = extended(lines.names, transformers.names, "Transformer")
        self.varies = lines.varies or transformers.varies
        buses, count = len(network.c.buses.static), len(self.branches)
        bus0, bus1 = (np.append(lines.bus[end], transformers.bus[end]) for end in ("bus0", "bus1"))
        joined = sparse.coo_array((np.ones(count), (bus0, bus1)), (buses, buses))
        self._island = connected_components(joined, directed=False)[1]
        slack = np.unique(self._island, return_index=True)[1]
        self.islands = [f"island of {bus}" for bus in network.c.buses.static.index[slack]]
        self._free = np.setdiff1d(np.arange(buses), slack)
        identity = sparse.eye_array(buses, format="csr")
        self._ends = identity[bus0] - identity[bus1]
        incidence = self._ends[:, self._free]
        direct = network.c.buses.static["carrier"].to_numpy(object)[slack][self._island] != "AC"
        impedance = np.concatenate([_impedance(table, direct) for table in self._tables])
        self._admittance = sparse.csr_array(incidence.multiply(1 / impedance[:, None]))
        self._lu = splu((incidence.T @ self._admittance).tocsc()) if len(self._free) else None

    def flows(self, injection: Floats) -> Floats:
        """MW (time, branch) from bus0 to bus1, given MW into the grid (time, bus)."""
        if self._lu is None:
            return np.zeros((len(injection), len(self.branches)))
        return (self._admittance @ self._lu.solve(injection[:, self._free].T)).T

    def outage_factors(self, lost: Ints) -> Floats:
        """(loss, branch): the part of its flow that each takes over; none if an island splits."""
        carried, own = self.flows(self._ends[lost].toarray()), (np.arange(len(lost)), lost)
        detour = 1 - carried[own]
        carried[own] = 0
        return carried / np.where(abs(detour) > 1e-9, detour, np.inf)[:, None]

    def by_island(self, injection: Floats) -> Floats:
        return summed(injection, self._island, len(self.islands))

    def ratings(self, edges: Ints) -> Floats:
        """MW (interval, branch)."""
        rows = edges if self.varies else edges[:2]
        parts = [product(table.series("s_max_pu", rows), table["s_nom"]) for table in self._tables]
        return np.broadcast_to(np.hstack(parts), (len(edges) - 1, len(self.branches)))


def _impedance(branches: RawTable, direct_bus: Bools) -> Floats:
    """Reactance; but resistance, where there is one, in an island whose first bus is not AC."""
    if not len(branches.names):
        return np.zeros(0)
    direct = direct_bus[branches.bus["bus0"]]
    resistance = np.nan_to_num(branches["r_pu_eff"])
    return np.where(direct & (resistance != 0), resistance, branches["x_pu_eff"])

"""DC power flow and shift factors from one sparse factorisation."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.errors import InputError


def islands(buses: int, bus0: Ints, bus1: Ints) -> Ints:
    """For each bus, the number of the group that these branches join it to."""
    joins = sparse.coo_array((np.ones(len(bus0)), (bus0, bus1)), (buses, buses))
    return connected_components(joins, directed=False)[1]


class Topology:
    """Which branch joins which buses. The dense shift-factor matrix is never formed."""

    def __init__(self, buses: int, bus0: Ints, bus1: Ints, susceptance: Floats) -> None:
        branch = np.arange(len(bus0))
        signs = np.repeat([1.0, -1.0], len(branch))
        self.incidence = sparse.csr_array(
            (signs, (np.tile(branch, 2), np.concatenate([bus0, bus1]))), (len(branch), buses)
        )
        self.susceptance, self.ends = susceptance, (bus0, bus1)
        self.islands, self.island = connected_components(self.incidence.T @ self.incidence)
        # Shift factors to a well-connected bus are mostly small, which keeps the rows sparse.
        strength = abs(self.incidence).T @ abs(susceptance)
        order = np.lexsort((-strength, self.island))
        self.references = order[np.searchsorted(self.island[order], np.arange(self.islands))]
        self._others = np.setdiff1d(np.arange(buses), self.references)
        self._flow_per_angle = (sparse.diags_array(susceptance) @ self.incidence)[:, self._others]
        self._factors: dict[int, Floats] = {}

    @cached_property
    def _lu(self) -> Any:
        laplacian = self.incidence[:, self._others].T @ self._flow_per_angle
        try:
            return splu(laplacian.tocsc(), "MMD_AT_PLUS_A", options={"SymmetricMode": True})
        except RuntimeError as error:
            raise InputError("The branches' reactances cancel, so flows are undefined.") from error

    def flows(self, injection: Floats) -> Floats:
        """MW (time, branch) from bus0 to bus1, given MW into the grid (time, bus)."""
        if not len(self._others):
            return np.zeros((len(injection), len(self.susceptance)))
        return (self._flow_per_angle @ self._lu.solve(injection[:, self._others].T)).T

    def shift_factors(self, branches: Ints) -> Floats:
        """(branch, bus): the flow caused by one MW sent from a bus to its island's reference."""
        for branch in set(branches.tolist()) - self._factors.keys():
            row = self.solve_shift_factors(np.array([branch]))[0]
            self._factors[branch] = np.where(abs(row) > 1e-9, row, 0)
        rows = [self._factors[branch] for branch in branches.tolist()]
        return np.array(rows).reshape(len(branches), len(self.island))

    def solve_shift_factors(self, branches: Ints) -> Floats:
        """The same, without keeping them."""
        rows = np.zeros((len(branches), len(self.island)))
        rows[:, self._others] = self._lu.solve(self._flow_per_angle[branches].toarray().T).T
        return rows

    def bridges(self) -> Bools:
        """The branches whose loss splits an island: no flow around a loop passes through them."""
        # With equal reactances, rounding cannot make a very short branch look like one.
        even = Topology(len(self.island), *self.ends, np.ones(len(self.susceptance)))
        trials = np.random.default_rng(0).normal(size=(8, len(self.susceptance)))
        looping = trials - even.flows(trials @ self.incidence)
        return np.abs(looping).max(axis=0) < 1e-6

    def __getstate__(self) -> dict[str, Any]:
        # The factorisation cannot be pickled, and is quick to redo.
        return {key: value for key, value in vars(self).items() if key != "_lu"} | {"_factors": {}}

"""Flows after the loss of one branch, by line outage distribution factors."""

from collections.abc import Iterator

import numpy as np

from flexplugin.arrays import Floats, Ints
from flexplugin.grid.topology import Topology

SIGNS = np.array([1.0, -1.0])  # by side: the limit from bus0 to bus1, and the one back
_KEPT = 32  # factors for each branch
_CELLS = 2**21  # of the largest block that is held at once


class Contingencies:
    """The branches that may be lost, and what that does to the others.

    Each branch keeps the factors of the few losses that can move its flow most, and a bound on
    what any other can. Where that bound leaves a doubt, all its factors are worked out again.
    """

    def __init__(
        self, topology: Topology, lost: Ints, limit: Floats, emergency_rating: float
    ) -> None:
        """No branch in `lost` may split an island. `limit` (time, branch) guides what is kept."""
        self._topology, self.lost, self.emergency_rating = topology, lost, emergency_rating
        rating = limit.max(axis=0)
        self._scale = rating.clip(1, rating[np.isfinite(rating)].max(initial=1))
        self.detour = np.ones(len(rating))  # of a transfer between its ends, what others carry
        shape = len(rating), min(_KEPT, max(len(lost), 1))
        self._factor, self._loss = np.zeros(shape), np.zeros(shape, dtype=np.int32)
        self._rest = np.zeros(len(rating))  # MW that any other loss can move, if at its scale
        for chunk in _chunks(lost, len(rating)):
            self._keep_largest(chunk, self._columns(chunk))
        self._most = (abs(self._factor) * self._scale[self._loss]).max(axis=1)

    def factors(self, branch: Ints, lost: Ints) -> Floats:
        """For each pair, the part of the lost branch's flow that the other takes over."""
        shift = self._topology.shift_factors(branch)
        return self._topology.incidence[lost].multiply(shift).sum(axis=1) / self.detour[lost]

    def shift_factors(self, branch: Ints, lost: Ints) -> Floats:
        """(pair, bus): a branch's shift factors once the other is lost."""
        own, taken = (self._topology.shift_factors(each) for each in (branch, lost))
        return own + self.factors(branch, lost)[:, None] * taken

    def worst(self, flows: Floats, limit: Floats) -> tuple[Floats, Ints]:
        """(time, branch, side): the MW that the worst loss adds to the overload, and that loss.

        Overload counts from the emergency rating after a loss, and from `limit` before it.
        """
        emergency = limit * self.emergency_rating
        added = np.zeros((*flows.shape, 2))
        worst = np.zeros(added.shape, dtype=np.int32)
        for branch, factor, lost in self._suspects(flows, emergency - abs(flows)):
            moved = flows[:, lost] * factor
            which = np.stack([moved.argmax(axis=2), moved.argmin(axis=2)], axis=2)
            before = flows[:, branch, None] * SIGNS
            after = before + np.take_along_axis(moved, which, axis=2) * SIGNS
            already = (before - limit[:, branch, None]).clip(0)
            added[:, branch] = (after - emergency[:, branch, None] - already).clip(0)
            worst[:, branch] = np.take_along_axis(lost[None], which, axis=2)
        return added, worst

    def overload(self, flows: Floats, limit: Floats) -> Floats:
        """The added MW (time, branch), where that is more than the solver's tolerance."""
        added = self.worst(flows, limit)[0].sum(axis=2)
        return np.where(added > 1e-3, added, 0)

    def _suspects(self, flows: Floats, room: Floats) -> Iterator[tuple[Ints, Floats, Ints]]:
        """Branches that a loss may overload, with the factors and the losses that could do it."""
        loading = abs(flows[:, self.lost]) / self._scale[self.lost]
        highest = loading.max(axis=1, keepdims=True, initial=0)
        doubtful = (self._rest * highest > room.clip(0)).any(axis=0)
        exposed = (self._most * highest > room).any(axis=0) & ~doubtful
        for branch in _chunks(np.flatnonzero(exposed), len(flows) * _KEPT):
            yield branch, self._factor[branch], self._loss[branch]
        for branch in _chunks(np.flatnonzero(doubtful), len(flows) * len(self._scale)):
            yield branch, self._rows(branch), self.lost[None]

    def _columns(self, lost: Ints) -> Floats:
        """The factors (branch, loss) of some losses."""
        carried = self._topology.flows(self._topology.incidence[lost].toarray())
        own = np.arange(len(lost)), lost
        self.detour[lost] = 1 - carried[own]
        carried[own] = 0  # a branch is not checked against its own loss
        return carried.T / np.where(self.detour[lost] == 0, 1, self.detour[lost])

    def _rows(self, branch: Ints) -> Floats:
        """The factors (branch, loss) of some branches."""
        carried = self._topology.solve_shift_factors(branch) @ self._topology.incidence.T
        return carried[:, self.lost] / self.detour[self.lost] * (branch[:, None] != self.lost)

    def _keep_largest(self, lost: Ints, factors: Floats) -> None:
        loss = np.hstack([self._loss, np.broadcast_to(lost.astype(np.int32), factors.shape)])
        factor = np.hstack([self._factor, factors])
        reach = abs(factor) * self._scale[loss]
        order = np.argpartition(reach, len(lost) - 1, axis=1)
        dropped, kept = order[:, len(lost) - 1], order[:, len(lost) :]
        self._rest = np.maximum(self._rest, reach[np.arange(len(reach)), dropped])
        self._factor, self._loss = (np.take_along_axis(a, kept, axis=1) for a in (factor, loss))


def _chunks(items: Ints, cells_each: int) -> list[Ints]:
    size = max(_CELLS // max(cells_each, 1), 1)
    return [items[start : start + size] for start in range(0, len(items), size)]

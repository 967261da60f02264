"""Forced outages: each unit fails and is repaired by its own seeded two-state Markov chain."""

import hashlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flexplugin.arrays import Bools, Floats, Ints

_EPOCH = 64  # events to expect in one; too many for an epoch ever to have none
_MOST = 3 * _EPOCH


@dataclass(frozen=True)
class ForcedOutages:
    names: pd.Index
    rate: Floats
    repair_time: Floats  # mean hours
    seed: int

    def at(self, nanoseconds: Ints) -> Bools:
        """(time, unit): out at these instants of UTC, whatever else is asked for."""
        hours = nanoseconds // 10**9 / 3600
        out = np.zeros((len(hours), len(self.names)), dtype=bool)
        for unit in np.flatnonzero(self.rate > 0).tolist():
            out[:, unit] = self._of_unit(unit, hours)
        return out

    def _of_unit(self, unit: int, hours: Floats) -> Bools:
        """The chain as Poisson events, at each of which the unit is out with its outage rate.

        Only the last event matters, so any time can be looked up without all that came before.
        """
        rate = self.rate[unit]
        clock = hours / (self.repair_time[unit] * (1 - rate))  # in mean times between events
        epochs = np.unique(clock // _EPOCH).astype(int)
        key = hashlib.sha256(f"{self.seed} {self.names[unit]}".encode()).digest()
        events = [_events(int.from_bytes(key), epoch) for epoch in np.union1d(epochs - 1, epochs)]
        times, lots = np.hstack(events)
        return lots[np.searchsorted(times, clock, "right") - 1] < rate


def _events(key: int, epoch: int) -> Floats:
    """The time and the lot of each event in one epoch."""
    gaps, lots = np.random.default_rng([key, int(epoch) % 2**64]).random((2, _MOST))
    times = -np.log1p(-gaps).cumsum()
    return np.stack([epoch * _EPOCH + times, lots])[:, times < _EPOCH]

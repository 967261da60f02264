"""The network's components as arrays in MW, hours and dollars.

A two-dimensional field is (time, component); it has one row where it never changes. Every other
field is by component.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from flexplugin.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Curves:
    """Convex running costs. Each segment is a line that holds from `begin` to `end` MW."""

    unit: Ints  # ascending; every unit has a segment
    begin: Floats
    end: Floats
    slope: Floats  # (time, segment), $/MWh
    intercept: Floats  # (time, segment), $/h

    @property
    def first(self) -> Ints:
        """Each unit's first segment."""
        return np.flatnonzero(np.isneginf(self.begin))

    def cost(self, output: Floats) -> Floats:
        """$/h of units that are on line at `output` (time, unit)."""
        if not len(self.unit):
            return np.zeros_like(output)
        lines = self.intercept + self.slope * output[:, self.unit]
        return np.maximum.reduceat(lines, self.first, axis=1)


@dataclass(frozen=True)
class Generators:
    names: pd.Index
    bus: Ints
    carrier: pd.Index
    capacity: Floats
    p_min: Floats  # (time, unit)
    p_max: Floats  # (time, unit)
    ramp_up: Floats  # (time, unit), MW/h; infinite for no limit
    ramp_down: Floats
    start_limit: Floats  # most MW in the first step on line
    stop_limit: Floats  # most MW in the last
    committable: Bools
    must_run: Bools
    must_take: Bools
    min_up: Floats
    min_down: Floats
    start_time: Floats
    hot_cost: Floats
    warm_cost: Floats
    cold_cost: Floats
    warm_after: Floats
    cold_after: Floats
    stop_cost: Floats
    variable: Bools  # its available output is a series, so what it leaves counts as curtailed
    uncertain: Bools  # a forecast sets its bounds; it sells no product
    flexible: Bools
    strike_up: Floats  # NaN: from the cost curve
    strike_down: Floats
    # MW/h that a jump in a bound lets it move beyond its ramp limit. None of that can be sold.
    leeway_up: Floats | float = 0.0
    leeway_down: Floats | float = 0.0
    notice: Floats | float = np.inf  # the simulator's start_time of all units, slow ones too

    def start_cost(self, hours_off: Floats) -> Floats:
        """The cost of a start after so many hours off line."""
        off = hours_off + 1e-9
        cold = (off >= self.cold_after) & np.isfinite(self.cold_after)
        warm = (off >= self.warm_after) & np.isfinite(self.warm_after)
        return np.where(cold, self.cold_cost, np.where(warm, self.warm_cost, self.hot_cost))


@dataclass(frozen=True)
class Portfolios:
    """The generators that stand for DERs. They sell options and imbalance reserve alone."""

    unit: Ints  # ascending
    energy: Floats  # MWh a day, in each direction
    calls: Floats  # hours a day, in each direction
    shortfall_price: Floats  # NaN: the real-time price


@dataclass(frozen=True)
class SetLevels:
    """MWh that storage must hold at the end of a snapshot; NaN where it is free.

    They belong to instants, so they cannot be averaged over steps as the series are.
    """

    constant: Floats
    by_snapshot: pd.DataFrame  # a column for each unit, and only the rows that set any
    hours: float  # of a snapshot

    def at(self, times: pd.Index, step: float) -> Floats:
        """(time, unit), at the end of each step."""
        if step != self.hours:
            times = times + pd.Timedelta(hours=step - self.hours).round("s")
        return np.fmax(self.by_snapshot.reindex(times).to_numpy(float), self.constant)


@dataclass(frozen=True)
class Storage:
    names: pd.Index
    bus: Ints
    carrier: pd.Index
    dispatch_max: Floats  # (time, unit)
    store_max: Floats  # (time, unit)
    energy_max: Floats
    dispatch_efficiency: Floats  # (time, unit)
    store_efficiency: Floats  # (time, unit)
    standing_loss: Floats  # (time, unit), per hour
    inflow: Floats  # (time, unit)
    dispatch_cost: Floats  # (time, unit)
    holding_cost: Floats  # (time, unit), $/MWh per hour
    spill_cost: Floats  # (time, unit)
    cyclic: Bools
    fuel: Bools
    flexible: Bools
    strike_up: Floats
    strike_down: Floats
    set_levels: SetLevels | None = None


@dataclass(frozen=True)
class Links:
    names: pd.Index
    bus0: Ints
    bus1: Ints
    p_min: Floats  # (time, link)
    p_max: Floats  # (time, link)
    efficiency: Floats  # (time, link)
    cost: Floats  # (time, link)


@dataclass(frozen=True)
class Loads:
    names: pd.Index
    bus: Ints
    p: Floats  # (time, load)


@dataclass(frozen=True)
class Branches:
    """Lines, then transformers."""

    names: pd.Index
    limit: Floats  # (time, branch); infinite where unrated

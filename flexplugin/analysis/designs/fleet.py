"""One hour's generators and load, in each outcome."""

from dataclasses import dataclass

import numpy as np

from flexplugin.analysis.designs.demand import RESPONSE
from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.grid.grid import Grid
from flexplugin.model.market.merit import merit_order_price


@dataclass(frozen=True)
class Fleet:
    """MW and $ of a unit that is fully committed. A part of a unit has that part of each."""

    load: Floats  # by outcome
    optional: Bools  # by unit: it may be off
    floor: Floats  # (outcome, unit)
    ceiling: Floats
    floor_cost: Floats  # (outcome, unit), $/h
    reach: Floats  # (outcome, deadline, unit): the reserve that its ramp can deliver
    unit: Ints  # by segment of output above the floor
    width: Floats  # (outcome, segment)
    price: Floats

    @classmethod
    def of(cls, grid: Grid) -> "Fleet":
        """From a grid whose rows are outcomes, in place of times."""
        units, curves = grid.generators, grid.curves
        optional = units.committable & ~units.must_run
        able = grid.full(units.p_min <= units.p_max + 1e-6)
        floor, ceiling = np.minimum(units.p_min, units.p_max) * able, units.p_max * able
        low, high = floor[:, curves.unit], ceiling[:, curves.unit]
        # An hour bears its share of a start and a stop, over the shortest run that they allow.
        cycling = optional * (units.hot_cost + units.stop_cost) / np.maximum(units.min_up, 1)
        ramped = grid.full(units.ramp_up)[:, None] * RESPONSE[:, None]
        sells = units.flexible & ~units.uncertain
        return cls(
            load=grid.full(grid.loads.p).sum(axis=1),
            optional=optional,
            floor=floor,
            ceiling=ceiling,
            floor_cost=(curves.cost(floor) + cycling) * able,
            reach=np.minimum(ramped, (ceiling - floor)[:, None]) * sells,
            unit=curves.unit,
            width=np.clip(curves.end, low, high) - np.clip(curves.begin, low, high),
            price=grid.full(curves.slope),
        )

    @property
    def marginal_cost(self) -> Floats:
        """By outcome: the merit order's, if every unit could run from zero."""
        first = np.unique(self.unit, return_index=True)[1]
        width = self.width.copy()
        width[:, first] += self.floor * self.optional
        return merit_order_price(width, self.price, self.load - self.floor @ ~self.optional)

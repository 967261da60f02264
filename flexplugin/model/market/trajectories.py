"""How far a unit can be some steps after a start, or before a stop.

The ramp rows imply this for a whole commitment. Saying it outright tightens the relaxation.
"""

import numpy as np

from flexplugin.arrays import Floats, Ints
from flexplugin.model.market.commitment import Commitment
from flexplugin.model.market.window import Window
from flexplugin.model.solving.expression import Expr

_LONGEST = 6  # steps


def beyond_trajectories(
    window: Window, units: Commitment, top: Floats, width: Floats, unit: Ints, *, stops: bool = True
) -> Expr:
    """MW of each range (time, range) that are out of reach, but for a first or last step on line.

    The minimum up time keeps any two of the starts and stops that are counted from both happening.
    """
    grid, generators, barred = window.grid, window.grid.generators, Expr.zeros(*top.shape)
    if window.held_on is not None:  # what an earlier stage decided may break that time
        return barred
    spare = (grid.steps_in(generators.min_up) - 2) * (units.status.terms.sum(axis=0) > 0)
    start, stop = units.start, units.stop.following()
    up, down = (
        (ramp + leeway).max(axis=0) * grid.step
        for ramp, leeway in (
            (generators.ramp_up, generators.leeway_up),
            (generators.ramp_down, generators.leeway_down),
        )
    )
    for lag in range(1, _LONGEST + 1):
        start, stop = start.previous(), stop.following()
        sides = [(start, generators.start_limit + lag * up)]
        sides += [(stop, generators.stop_limit + lag * down)] * stops
        for event, reach in sides:
            mw = np.clip(top - reach[unit], 0, width) * (spare > 0)[unit]
            if mw.any():
                barred = barred + event[:, unit] * mw
                spare = spare - (np.bincount(unit, mw.any(axis=0), len(spare)) > 0)
    return barred

"""The steps that a commitment decides, as they are forecast."""

import numpy as np

from flexplugin.grid.grid import Grid
from flexplugin.grid.state import State
from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.inputs.timeline.outages import tripped
from flexplugin.model.market.window import StorageTarget, Window
from flexplugin.simulation.stages.envelope import can_run, derated


def before_the_day(inputs: DayInputs, state: State) -> tuple[DayInputs, State]:
    """Both, given the outages that have begun by then."""
    inputs, out = inputs.with_outages(-1)
    return inputs, tripped(inputs.grid, state, out[0])


def market_window(inputs: DayInputs, state: State) -> Window:
    grid = inputs.with_forecast(inputs.grid, inputs.outlook.central).coarsened(inputs.per_hour)
    target = _final_energy(inputs, grid, state)
    return Window(*derated(grid, state, can_run(grid)), target=target, free_start=inputs.warms_up)


def _final_energy(inputs: DayInputs, grid: Grid, state: State) -> StorageTarget | None:
    """Water has its value. Other cyclic storage ends as it began, unless that would cost load."""
    cyclic, water = grid.storage.cyclic, inputs.water
    terms = state.energy * cyclic, cyclic * inputs.settings.penalties.lost_load / 2, 0.0 * cyclic
    valued = ~np.isnan(water.above)
    if not (cyclic | valued).any():
        return None
    stored = grid.storage.dispatch_efficiency[-1]
    own = water.guide, water.below * stored, water.above * stored
    return StorageTarget(*np.where(valued, own, terms))


def at_peaks(grid: Grid, steps: int) -> Grid:
    """The grid in longer steps, each with the load and weather of its highest net load.

    Committing for the mean would shed load in the steps above it, even with perfect foresight.
    """
    units, load, coarse = grid.generators, grid.full(grid.loads.p), grid.coarsened(steps)
    net = grid.net_load()
    peak = [first + net[first : first + steps].argmax() for first in range(0, len(net), steps)]
    bounds = {
        name: np.where(
            units.variable, grid.full(getattr(units, name))[peak], getattr(coarse.generators, name)
        )
        for name in ("p_min", "p_max")
    }
    return coarse.with_generators(**bounds).with_load(load[peak])

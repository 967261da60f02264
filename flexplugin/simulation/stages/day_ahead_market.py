"""The day-ahead market, and the plan that it hands to real time."""

import math
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from flexplugin.arrays import Bools
from flexplugin.grid.state import State
from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.inputs.timeline.outages import tripped
from flexplugin.model.market.clearing import Clearing
from flexplugin.model.market.window import StorageTarget, Window
from flexplugin.simulation.cases import Case, prices, solver_options
from flexplugin.simulation.stages.envelope import can_run, derated
from flexplugin.simulation.stages.stochastic_commitment import committed
from flexplugin.simulation.stages.stops import stop_in_turn

# Real time leaves the day-ahead level of stored energy only for a price this much better.
_BAND, _LEAST_BAND = 0.1, 0.01


@dataclass(frozen=True)
class Schedule:
    """What real time takes from the market, at its own step."""

    status: Bools
    storage: StorageTarget


def market_window(inputs: DayInputs, state: State, *, free_start: bool = False) -> Window:
    grid = inputs.with_forecast(inputs.grid, inputs.outlook.central).coarsened(inputs.per_hour)
    lost_load, cyclic = inputs.settings.penalties.lost_load, grid.storage.cyclic
    # Cyclic storage ends the horizon as it began, unless that would cost load.
    refill = StorageTarget(state.energy * cyclic, cyclic * lost_load / 2, 0.0 * cyclic)
    return Window(
        *derated(grid, state, can_run(grid)),
        target=refill if cyclic.any() else None,
        free_start=free_start,
    )


def clear_day_ahead(
    inputs: DayInputs, case: Case, state: State, *, free_start: bool
) -> tuple[xr.Dataset, Schedule]:
    settings, (inputs, out) = inputs.settings, inputs.with_outages(-1)
    state = tripped(inputs.grid, state, out[0])
    window = market_window(inputs, state, free_start=free_start)
    figures: dict[str, float] = {}
    if case.stochastic and inputs.levels is not None and len(inputs.levels.pools):
        window, figures = committed(inputs, inputs.levels, window)
    clearing = Clearing(window, case.day_ahead_products(inputs), prices(settings.penalties))
    # A warm-up's cost is not reported, so its gap needs no proof.
    binding = math.ceil(inputs.steps / inputs.per_hour) if free_start else None
    solution = clearing.solve(replace(solver_options(settings.solver), binding=binding))
    market = clearing.result(solution)
    if free_start:  # a unit that begins off has no stop to be put off
        state = replace(state, status=market["status"].values[0] > 0)
    # The pricing rule moves money only, so real time is planned before it applies.
    schedule = _schedule(inputs, market, state)
    if settings.day_ahead.pricing == "extended":
        market = clearing.result(clearing.extended(solution))
    for name, value in figures.items():  # of the program that chose the commitment
        market[name].values[...] = value
    return market, schedule


def _schedule(inputs: DayInputs, market: xr.Dataset, state: State) -> Schedule:
    hour, within = np.divmod(np.arange(len(inputs.grid.times)), inputs.per_hour)
    level = np.vstack([state.energy, market["state_of_charge"].values])
    done = (within[:, None] + 1) / inputs.per_hour
    value = market["storage_value"].values[hour]
    band = _BAND * abs(value) + _LEAST_BAND
    energy = level[hour] * (1 - done) + level[hour + 1] * done
    status = stop_in_turn(inputs, market["status"].values[hour] > 0, state)
    return Schedule(status, StorageTarget(energy, value + band, value - band))

"""The day-ahead market, and the plan that it hands to real time."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from flexplugin.arrays import Bools
from flexplugin.errors import SolveError
from flexplugin.grid.state import State
from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.model.market.clearing import Clearing
from flexplugin.model.market.cure import cured
from flexplugin.model.market.method import solve_between, solve_market
from flexplugin.model.market.outline import cleared
from flexplugin.model.market.window import StorageTarget
from flexplugin.model.solving.program import Solution
from flexplugin.model.solving.solvers import SolverOptions
from flexplugin.products.product import DAY_AHEAD
from flexplugin.simulation.keys import penalty_prices, solver_options
from flexplugin.simulation.stages.stage import (
    DayAheadStage,
    Plan,
    Schedule,
)
from flexplugin.simulation.stages.stops import stop_in_turn
from flexplugin.simulation.stages.window import before_the_day, market_window

# Real time leaves the day-ahead level of stored energy only for a price this much better.
_BAND, _LEAST_BAND = 0.1, 0.01


class DayAheadMarket(DayAheadStage):
    name = DAY_AHEAD

    def run(self, plan: Plan, initial: State) -> Plan:
        settings, (inputs, state) = self.settings, before_the_day(self.inputs, initial)
        window = market_window(inputs, state)
        if plan.held:
            window = replace(window, held_on=plan.held[0], held_off=plan.held[1])
        models, prices = self.case.models(self.name, inputs), penalty_prices(settings.penalties)
        hours = math.ceil(inputs.steps / inputs.per_hour)
        # A warm-up's cost is not reported, so its gap needs no proof.
        options = solver_options(settings.solver, settings.rules)
        options = replace(options, binding=hours if inputs.warms_up else None)
        extended = settings.day_ahead.pricing == "extended"
        cures = settings.in_force.cure_shortages and not inputs.warms_up
        solve = partial(_solved, cures=bool(cures))
        common = self.case.without_own_products()
        if settings.solver.share_commitment and common != self.case and not extended:
            shared, quiet = common.models(self.name, inputs), replace(options, warns=False)
            plain, found = cleared(window, shared, prices, quiet, solve)
            solve = partial(solve, offered=found[plain.units.status] > 0.5)
        clearing, solution = cleared(window, models, prices, options, solve, extended=extended)
        market = clearing.result(solution)
        if inputs.warms_up:  # a unit that begins off has no stop to be put off
            state = replace(state, status=market["status"].values[0] > 0)
        # The pricing rule moves money only, so real time is planned before it applies.
        schedule = _schedule(inputs, market, state)
        if extended:
            market = clearing.result(clearing.extended(solution))
        for name, value in plan.figures.items():  # of the program that chose the commitment
            market[name].values[...] = value
        return replace(plan, schedule=schedule, market=market.isel(time=slice(hours)))


def _solved(
    clearing: Clearing, options: SolverOptions, *, cures: bool, offered: Bools | None = None
) -> Solution:
    solution = solve_market(clearing, options)
    if offered is not None:
        with suppress(SolveError):  # a product's own rows may rule that commitment out
            shared = solve_between(clearing, offered, offered, replace(options, warns=False))
            solution = clearing.program.cheapest(replace(shared, bound=-np.inf), solution)
    solution = clearing.program.padded(solution)
    return cured(clearing, solution, options) if cures else solution


def _schedule(inputs: DayInputs, market: xr.Dataset, state: State) -> Schedule:
    hour, within = np.divmod(np.arange(len(inputs.grid.times)), inputs.per_hour)
    level = np.vstack([state.energy, market["state_of_charge"].values])
    done = (within[:, None] + 1) / inputs.per_hour
    value = market["storage_value"].values[hour]
    band = _BAND * abs(value) + _LEAST_BAND
    energy = level[hour] * (1 - done) + level[hour + 1] * done
    status = stop_in_turn(inputs, market["status"].values[hour] > 0, state)
    return Schedule(status, StorageTarget(energy, value + band, value - band))

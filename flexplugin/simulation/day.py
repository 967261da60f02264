"""One operating day of one case: the market, then hour after hour of real time."""

import warnings
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import xarray as xr

from flexplugin.arrays import Floats
from flexplugin.errors import FlexpluginWarning
from flexplugin.grid.grid import Grid
from flexplugin.grid.state import State
from flexplugin.market.variables import dataset, labels
from flexplugin.simulation.cases import CASES, WARM_UP
from flexplugin.simulation.commitment import Committer
from flexplugin.simulation.costs import (
    PENALTIES,
    PRODUCTION,
    mean_energy_price,
    overload,
    realised_costs,
)
from flexplugin.simulation.day_ahead import Schedule, clear_day_ahead
from flexplugin.simulation.dispatch import Dispatcher, Interval
from flexplugin.simulation.inputs import DayInputs


@dataclass(frozen=True)
class DayResult:
    date: date
    case: str
    day_ahead: xr.Dataset
    real_time: xr.Dataset
    totals: dict[str, float]
    state: State  # at midnight
    warnings: list[str]


def warm_up(inputs: DayInputs, state: State) -> State:
    """The state at the end of a day whose units begin as suits them."""
    unknown = np.full(len(state.status), np.nan)
    state = replace(state, hours=np.full(len(state.status), np.inf), output=unknown)
    _, schedule = clear_day_ahead(inputs, WARM_UP, state, free_start=True)
    return _real_time(inputs, schedule, replace(state, status=schedule.status[0]))[2]


def simulate_day(inputs: DayInputs, name: str, initial: State) -> DayResult:
    case = CASES[name]
    inputs = inputs.with_foresight() if case.foresight else inputs
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FlexpluginWarning)
        market, schedule = clear_day_ahead(inputs, case, initial, free_start=False)
        intervals, committer, state = _real_time(inputs, schedule, initial)
    grid = inputs.seen(inputs.grid.cut(0, inputs.steps), inputs.outlook.actual[: inputs.steps])
    happened = {name: np.array([step[name] for step in intervals]) for name in intervals[0]}
    coords = labels(grid) | {"kind": list(PRODUCTION + PENALTIES)}
    if committer.held:
        coords |= {name: committer.held[0][name].values for name in ("service", "seller")}
        for variable in ("ancillary_sold", "ancillary_shortage"):
            happened[variable] = np.concatenate([hour[variable].values for hour in committer.held])
    costs = realised_costs(grid, inputs.settings, initial, happened)
    real_time = dataset(
        coords,
        **happened | {"status": happened["status"].astype(np.int8)},
        available=grid.generators.p_max,
        load_p=grid.loads.p,
        cost=costs,
        initial_status=initial.status.astype(np.int8),
        initial_hours=initial.hours,
        initial_p=initial.output,
        initial_state_of_charge=initial.energy,
    )
    totals = _totals(inputs, grid, initial, happened, costs) | _proven(market)
    day_ahead = market.isel(time=market["time"].values <= grid.times[-1])
    messages = [str(warning.message) for warning in caught]
    return DayResult(inputs.date, name, day_ahead, real_time, totals, state, messages)


def _real_time(
    inputs: DayInputs, schedule: Schedule, state: State
) -> tuple[list[Interval], Committer, State]:
    committer, dispatcher = Committer(inputs, schedule), Dispatcher(inputs, schedule)
    intervals: list[Interval] = []
    for hour in range(0, inputs.steps, inputs.per_hour):
        status, last = committer.commit(hour, state), min(hour + inputs.per_hour, inputs.steps)
        while (now := len(intervals)) < last:
            for step in dispatcher.dispatch(now, last, status[now - hour :], state):
                intervals.append(step)
                energy = step["state_of_charge"].clip(0, inputs.grid.storage.energy_max)
                state = state.after(step["status"], step["p"], energy, inputs.grid.step)
    return intervals, committer, state


def _totals(
    inputs: DayInputs, grid: Grid, initial: State, happened: dict[str, Floats], costs: Floats
) -> dict[str, float]:
    production, penalty = costs[:, : len(PRODUCTION)].sum(), costs[:, len(PRODUCTION) :].sum()
    price = inputs.settings.real_time.storage_value
    used = (initial.energy - happened["state_of_charge"][-1]) * grid.storage.dispatch_efficiency[-1]
    adjustment = used.sum() * (mean_energy_price(grid) if price is None else price)
    unused = (grid.generators.p_max - happened["p"])[:, grid.generators.variable].clip(0)
    totals = {
        "total_cost": production + penalty + adjustment,
        "production_cost": production,
        "penalty_cost": penalty,
        "storage_adjustment": adjustment,
        "shed_mwh": happened["shed"].sum() * grid.step,
        "curtailed_mwh": unused.sum() * grid.step,
        "over_generation_mwh": happened["over_generation"].sum() * grid.step,
        "overload_mwh": overload(grid, happened["flow"]).sum() * grid.step,
        "ancillary_shortage_mwh": np.sum(happened.get("ancillary_shortage", 0)) * grid.step,
        "load_mwh": grid.loads.p.sum() * grid.step,
    }
    return {name: float(value) for name, value in totals.items()}


def _proven(market: xr.Dataset) -> dict[str, float]:
    gap = float(market["gap"])
    return {"solver_gap": gap, "solver_gap_cost": gap * max(abs(float(market["objective"])), 1)}

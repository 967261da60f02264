"""One operating day of one case: the market, then hour after hour of real time."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import xarray as xr

from flexplugin.arrays import Floats
from flexplugin.grid.grid import Grid
from flexplugin.grid.state import State
from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.inputs.timeline.outages import tripped, until_repaired
from flexplugin.model.market.headroom import DIRECTIONS
from flexplugin.model.market.variables import dataset, labels
from flexplugin.products.ancillary.model import SERVICES
from flexplugin.products.operating_reserve.model import SPEEDS
from flexplugin.simulation.cases import CASES, WARM_UP
from flexplugin.simulation.costs import (
    PENALTIES,
    PRODUCTION,
    overload,
    realised_costs,
    storage_adjustment,
)
from flexplugin.simulation.stages.day_ahead_market import Schedule, clear_day_ahead
from flexplugin.simulation.stages.economic_dispatch import Dispatcher, Interval
from flexplugin.simulation.stages.portfolio_calls import Calls
from flexplugin.simulation.stages.real_time_commitment import Committer
from flexplugin.simulation.timing import timed

_SOME = 1e-3  # MW; less is the solver's tolerance


@dataclass(frozen=True)
class Plan:
    """A day-ahead solution, against which any outcome can be run."""

    market: xr.Dataset  # the hours of the operating day
    schedule: Schedule


@dataclass(frozen=True)
class Day:
    date: date
    case: str
    grid: Grid  # as it turned out, at the real-time step
    day_ahead: xr.Dataset
    real_time: xr.Dataset
    costs: dict[str, Floats]  # by kind: $ for the day, by where they arise
    totals: dict[str, float]
    state: State  # at midnight


@timed("warm_up")
def warm_up(inputs: DayInputs, state: State) -> State:
    """The state at the end of a day whose units begin as suits them."""
    state = replace(state.at_any_output(), hours=np.full(len(state.status), np.inf))
    _, schedule = clear_day_ahead(inputs, WARM_UP, state, free_start=True)
    return _real_time(inputs, schedule, replace(state, status=schedule.status[0]))[2]


@timed("day_ahead")
def plan_day(inputs: DayInputs, case: str, initial: State) -> Plan:
    market, schedule = clear_day_ahead(_known(inputs, case), CASES[case], initial, free_start=False)
    today = market["time"].values <= inputs.grid.times[inputs.steps - 1]
    return Plan(market.isel(time=today), schedule)


@timed("real_time")
def operate_day(inputs: DayInputs, case: str, plan: Plan, initial: State) -> Day:
    inputs = _known(inputs, case)
    calls = Calls(inputs, plan.market) if inputs.portfolios else None
    intervals, committer, state = _real_time(inputs, plan.schedule, initial, calls)
    inputs, out = inputs.with_outages(inputs.steps - 1)
    grid = inputs.with_forecast(
        inputs.grid.cut(0, inputs.steps), inputs.outlook.actual[: inputs.steps]
    )
    happened = {name: np.array([step[name] for step in intervals]) for name in intervals[0]}
    if inputs.out is not None:
        happened["outage"] = out[: inputs.steps].astype(np.int8)
    coords = labels(grid) | {"kind": PRODUCTION + PENALTIES, "seller": grid.resources[grid.sellers]}
    coords |= {"service": list(SERVICES), "speed": SPEEDS}
    coords |= {"direction": DIRECTIONS, "portfolio": grid.generators.names[grid.portfolios.unit]}
    happened |= committer.held()
    by_time = realised_costs(grid, inputs.settings, initial, happened)
    real_time = dataset(
        coords,
        **happened | {"status": happened["status"].astype(np.int8)},
        available=grid.generators.p_max,
        load_p=grid.loads.p,
        cost=np.column_stack([cost.sum(axis=1) for cost in by_time.values()]),
        initial_status=initial.status.astype(np.int8),
        initial_hours=initial.hours,
        initial_p=initial.output,
        initial_state_of_charge=initial.energy,
    )
    costs = {kind: cost.sum(axis=0) for kind, cost in by_time.items()}
    final = happened["state_of_charge"][-1]
    costs["storage_adjustment"] = storage_adjustment(grid, inputs.settings, initial, final)
    totals = _totals(grid, happened, costs) | _proven(plan.market)
    return Day(inputs.date, case, grid, plan.market, real_time, costs, totals, state)


def _known(inputs: DayInputs, case: str) -> DayInputs:
    return inputs.with_foresight() if CASES[case].foresight else inputs


def _real_time(
    inputs: DayInputs, schedule: Schedule, state: State, calls: Calls | None = None
) -> tuple[list[Interval], Committer, State]:
    committer, dispatcher = Committer(inputs, schedule), Dispatcher(inputs, schedule)
    intervals: list[Interval] = []
    known = inputs
    for hour in range(0, inputs.steps, inputs.per_hour):
        if inputs.out is not None and inputs.out[hour + 1].any():
            known, out = inputs.with_outages(hour)
            status = until_repaired(inputs.grid, schedule.status[hour:], out[hour:], state)
            schedule = replace(schedule, status=np.vstack([schedule.status[:hour], status]))
            state = tripped(inputs.grid, state, out[hour])
            committer.follow(known, schedule, out[hour])
            dispatcher.inputs = known
        if calls:
            committer.inputs, dispatcher.inputs = calls.views(known, hour)
        last = min(hour + inputs.per_hour, inputs.steps)
        while len(intervals) < last:
            steps, state = _until_next_commitment(
                committer, dispatcher, len(intervals), last, state
            )
            intervals += steps
        if calls:
            calls.record(hour, intervals[hour:])
    return intervals, committer, state


def _until_next_commitment(
    committer: Committer, dispatcher: Dispatcher, first: int, last: int, state: State
) -> tuple[list[Interval], State]:
    """Commit at `first`, then dispatch up to `last`, or until that commitment falls short."""
    status, grid = committer.commit(first, state), committer.inputs.grid
    steps: list[Interval] = []
    while (now := first + len(steps)) < last:
        for step in dispatcher.dispatch(now, last, status[now - first :], state):
            steps.append(step)
            energy = step["state_of_charge"].clip(0, grid.storage.energy_max)
            state = state.after(step["status"], step["p"], energy, grid.step)
            following, shedding = first + len(steps), bool(step["shed"].sum() > _SOME)
            if following < last and committer.is_due(following, shedding=shedding):
                return steps, state
    return steps, state


def _totals(grid: Grid, happened: dict[str, Floats], costs: dict[str, Floats]) -> dict[str, float]:
    production, penalty = (
        sum(costs[kind].sum() for kind in kinds) for kinds in (PRODUCTION, PENALTIES)
    )
    adjustment = costs["storage_adjustment"].sum()
    unused = (grid.generators.p_max - happened["p"])[:, grid.generators.variable].clip(0)
    totals = {
        "total_cost": production + penalty + adjustment,
        "production_cost": production,
        "penalty_cost": penalty,
        "storage_adjustment": adjustment,
        "shed_mwh": happened["shed"].sum() * grid.step,
        "curtailed_mwh": unused.sum() * grid.step,
        "over_generation_mwh": happened["over_generation"].sum() * grid.step,
        "overload_mwh": overload(grid, happened).sum() * grid.step,
        "ancillary_shortage_mwh": np.sum(happened.get("ancillary_shortage", 0)) * grid.step,
        "load_mwh": grid.full(grid.loads.p).sum() * grid.step,
    }
    return {name: float(value) for name, value in totals.items()}


def _proven(market: xr.Dataset) -> dict[str, float]:
    gap = float(market["gap"])
    return {"solver_gap": gap, "solver_gap_cost": gap * max(abs(float(market["objective"])), 1)}

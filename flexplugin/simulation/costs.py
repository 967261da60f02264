"""What a day cost, worked out from what happened rather than from any objective."""

import numpy as np

from flexplugin.arrays import Floats
from flexplugin.grid.grid import Grid
from flexplugin.grid.merit_order import mean_energy_price
from flexplugin.grid.state import State
from flexplugin.inputs.study.settings import Settings
from flexplugin.products.ancillary.shortage import shortage_cost, shortages
from flexplugin.simulation.keys import penalty_prices

PRODUCTION = ("generation", "start_up", "shut_down", "storage", "links")
PENALTIES = ("lost_load", "over_generation", "overload", "ancillary_shortage")


def realised_costs(
    grid: Grid, settings: Settings, initial: State, happened: dict[str, Floats]
) -> dict[str, Floats]:
    """For each kind of PRODUCTION, then of PENALTIES: $ by time and by where it arises."""
    status, storage = happened["status"], grid.storage
    penalties = penalty_prices(settings.penalties)
    hourly = {
        "generation": grid.curves.cost(happened["p"]) * status,
        "storage": happened["storage_dispatch"] * storage.dispatch_cost
        + happened["state_of_charge"] * storage.holding_cost
        + happened["storage_spill"] * storage.spill_cost,
        "links": happened["link_p"] * grid.links.cost,
        "lost_load": happened["shed"] * penalties.lost_load,
        "over_generation": happened["over_generation"] * penalties.over_generation,
        "overload": overload(grid, happened) * penalties.overload,
        "ancillary_shortage": shortage_cost(shortages(happened), grid, settings),
    }
    costs = {kind: rate * grid.step for kind, rate in hourly.items()}
    costs["start_up"], costs["shut_down"] = switching_costs(grid, initial, status)
    return {kind: costs[kind] for kind in PRODUCTION + PENALTIES}


def storage_adjustment(grid: Grid, settings: Settings, initial: State, final: Floats) -> Floats:
    """$ by storage unit: the value of the stored energy that the day used up."""
    price = settings.real_time.storage_value
    used = (initial.energy - final) * grid.storage.dispatch_efficiency[-1] * ~grid.storage.fuel
    return used * (mean_energy_price(grid) if price is None else price) if len(used) else used


def overload(grid: Grid, happened: dict[str, Floats]) -> Floats:
    """MW beyond each branch's limit, now or after a contingency, above the solver's tolerance."""
    beyond = abs(happened["flow"]) - grid.branches.limit
    return np.where(beyond > 1e-3, beyond, 0) + happened.get("contingency_overload", 0)


def commitment_adjustment(grid: Grid, initial: State, final: State) -> Floats:
    """$ by unit. One that is on line at midnight has saved the next day a hot start."""
    return grid.generators.hot_cost * (initial.status * 1.0 - final.status)


def switching_costs(grid: Grid, state: State, status: Floats) -> Floats:
    """$ (start or stop, time, unit)."""
    units, costs = grid.generators, np.zeros((2, *status.shape))
    for step, on in enumerate(status):
        costs[0, step] = units.start_cost(state.hours) * (on & ~state.status)
        costs[1, step] = units.stop_cost * (~on & state.status)
        state = state.after(on, state.output, state.energy, grid.step)
    return costs

"""A case's results as tidy tables, in local time."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats
from flexplugin.errors import InputError, listed
from flexplugin.grid.state import State
from flexplugin.outputs.results.congestion import congestion, ranked
from flexplugin.outputs.results.day_arrays import DayArrays
from flexplugin.outputs.results.system import StoredSystem
from flexplugin.simulation.costs import switching_costs


def tidy(system: StoredSystem, name: str, case: str, weights: pd.Series) -> pd.DataFrame:
    """For the dates of `weights`."""
    if name not in list(_TABLES):
        raise InputError(f"There is no table {name!r}. Choose from {listed(_TABLES)}.")
    tables = []
    for day, weight in weights.items():
        with system.open(case, day) as arrays:
            table = _TABLES[name](arrays)
        tables.append(table.assign(date=day, weight=weight))
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)


def _dispatch(day: DayArrays) -> pd.DataFrame:
    """By interval and unit: the generators, then the storage units."""
    grid, ahead, real = day.grid, day.day_ahead, day.real_time
    units, storage, bus = grid.generators, grid.storage, grid.resource_bus
    always = np.ones_like(real["storage_p"])
    labels = {
        "unit": grid.resources,
        "carrier": [name or "other" for name in (*units.carrier, *storage.carrier)],
        "bus": grid.buses[bus],
    }
    values = {
        "status": np.hstack([real["status"], always]).astype(np.int8),
        "p": np.hstack([real["p"], real["storage_p"]]),
        "day_ahead_status": np.hstack([ahead["status"][day.hour] > 0, always]).astype(np.int8),
        "day_ahead_p": np.hstack([ahead["p"], ahead["storage_p"]])[day.hour],
        "reliability_status": np.hstack([day.reliability(), 0 * always]).astype(np.int8),
        "lmp": real["lmp"][:, bus],
        "cost": _costs(day),
    }
    return _long(day, labels, values)


def _costs(day: DayArrays) -> Floats:
    """$ (time, resource), with a start or a stop in the interval in which it happens."""
    grid, real, storage = day.grid, day.real_time, day.grid.storage
    on, before = real["status"] > 0, real["initial_status"] > 0
    state = State(before, real["initial_hours"], real["initial_p"], real["initial_state_of_charge"])
    running = grid.curves.cost(real["p"]) * on * grid.step
    stored = (
        real["storage_dispatch"] * storage.dispatch_cost
        + real["state_of_charge"] * storage.holding_cost
        + real["storage_spill"] * storage.spill_cost
    )
    return np.hstack([running + switching_costs(grid, state, on).sum(axis=0), stored * grid.step])


def _prices(day: DayArrays) -> pd.DataFrame:
    grid, real = day.grid, day.real_time
    values = {
        "lmp": real["lmp"],
        "day_ahead_lmp": day.day_ahead["lmp"][day.hour],
        "load": grid.by_bus(real["load_p"], grid.loads.bus),
        "shed": real["shed"],
    }
    zones = [name or "other" for name in grid.zone]
    return _long(day, {"bus": grid.buses, "zone": zones}, values)


def _congestion(day: DayArrays) -> pd.DataFrame:
    return pd.DataFrame(ranked(congestion(day).sums, day.grid)).drop(columns="position")


def _payments(day: DayArrays) -> pd.DataFrame:
    settled = day.settlement
    who, item = np.nonzero(settled["cash"])
    names = ("participant", "component", "carrier")
    table = {name: np.array(settled.labels(name), object)[who] for name in names}
    table["item"] = np.array(settled.labels("item"), object)[item]
    return pd.DataFrame(table | {"cash": settled["cash"][who, item]})


def _long(day: DayArrays, labels: dict, values: dict[str, np.ndarray]) -> pd.DataFrame:
    steps, count = next(iter(values.values())).shape
    table = {"time": day.times.repeat(count)}
    table |= {name: np.tile(np.array(each, object), steps) for name, each in labels.items()}
    return pd.DataFrame(table | {name: each.ravel() for name, each in values.items()})


_TABLES: dict[str, Callable[[DayArrays], pd.DataFrame]] = {
    "dispatch": _dispatch,
    "prices": _prices,
    "congestion": _congestion,
    "payments": _payments,
}

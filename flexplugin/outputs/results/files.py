"""The layout of one result file: totals at the root, and a group for each stage."""

import json
import shutil
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from xarray.backends import NetCDF4DataStore

from flexplugin.errors import InputError
from flexplugin.grid.state import State
from flexplugin.inputs.study.record import FORMAT_VERSION, require_format
from flexplugin.model.market.variables import dataset
from flexplugin.model.market.window import StorageTarget
from flexplugin.outputs.results.drafts import replacing
from flexplugin.simulation.running.tasks import DayResult
from flexplugin.simulation.stages.stage import Plan, Schedule
from flexplugin.simulation.totals import TOTALS

FINAL_STATE = "final_state"  # the group from which a resumed run goes on
SCHEDULE = "schedule"  # the group against which further draws are run
STAGE_GROUPS = ("day_ahead", "real_time", "settlement")

_LIBRARIES = ("flexplugin", "pypsa", "linopy", "highspy", "numpy", "pandas", "xarray")
_FINAL = {
    "final_status": ("generator", "1", "Status in the last interval"),
    "final_hours": ("generator", "h", "Time in that status"),
    "final_p": ("generator", "MW", "Output in the last interval"),
    "final_state_of_charge": ("storage", "MWh", "Stored energy after the last interval"),
}
_SCHEDULE = {
    "status": ("step generator", "1", "Scheduled on line, to the end of the day-ahead horizon"),
    "energy": ("step storage", "MWh", "Stored energy that real time aims for"),
    "shortfall_cost": ("step storage", "$/MWh", "Cost of ending below that"),
    "surplus_value": ("step storage", "$/MWh", "Value of ending above it"),
}


def library_versions() -> str:
    return ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)


def write_day(
    path: Path, result: DayResult, selection: dict[str, float], attributes: dict[str, Any]
) -> None:
    totals = {
        name: ((), value, dict(zip(("units", "long_name"), TOTALS[name], strict=True)))
        for name, value in (result.totals | selection).items()
    }
    own = {"format_version": FORMAT_VERSION, "date": result.date.isoformat(), "case": result.case}
    handed_on = {FINAL_STATE: _final_state(result), SCHEDULE: _schedule(result)}
    groups = {name: _storable(data) for name, data in (result.groups | handed_on).items()}
    write_groups(path, {"/": xr.Dataset(totals, attrs=own | attributes), **groups})


def write_groups(path: Path, groups: dict[str, xr.Dataset]) -> None:
    """It is opened once, as a worker that is starting briefly inherits an open file's lock."""
    with replacing(path) as draft, netCDF4.Dataset(draft, "w") as file:
        for name, data in groups.items():
            data.dump_to_store(NetCDF4DataStore(file if name == "/" else file.createGroup(name)))


def _final_state(result: DayResult) -> xr.Dataset:
    state, real_time = result.state, result.groups["real_time"]
    return dataset(
        {name: real_time[name].values for name in ("generator", "storage")},
        _FINAL,
        final_status=state.status.astype(np.int8),
        final_hours=state.hours,
        final_p=state.output,
        final_state_of_charge=state.energy,
    )


def _schedule(result: DayResult) -> xr.Dataset:
    schedule = result.plan.schedule
    assert schedule
    coords = {name: result.groups["real_time"][name].values for name in ("generator", "storage")}
    return dataset(
        coords, _SCHEDULE, status=schedule.status.astype(np.int8), **vars(schedule.storage)
    )


def read_day(path: Path) -> DayResult:
    """A day as `write_day` was given it."""
    root, stored = read_group(path), read_group(path, SCHEDULE)
    names = (
        (*STAGE_GROUPS, "draws") if json.loads(root.attrs["settings"])["draws"] else STAGE_GROUPS
    )
    groups = {name: read_group(path, name).drop_encoding() for name in names}
    status, *target = (stored[name].values for name in _SCHEDULE)
    plan = Plan(Schedule(status > 0, StorageTarget(*target)), groups["day_ahead"])
    totals = {str(name): float(value) for name, value in root.items()}
    state, day = read_state(path, FINAL_STATE, "final"), date.fromisoformat(root.attrs["date"])
    return DayResult(day, root.attrs["case"], groups, totals, state, plan, [])


def rewrite_totals(path: Path, totals: dict[str, float]) -> None:
    with replacing(path) as draft:
        shutil.copyfile(path, draft)
        with netCDF4.Dataset(draft, "a") as root:
            for name, value in totals.items():
                root[name][...] = value


def read_state(path: Path, group: str, prefix: str) -> State:
    data = read_group(path, group)
    status, hours, output, energy = (
        data[f"{prefix}_{name}"].values for name in ("status", "hours", "p", "state_of_charge")
    )
    return State(status > 0, hours, output, energy)


def _storable(data: xr.Dataset) -> xr.Dataset:
    data = data.copy()
    for name, variable in list(data.variables.items()):
        if variable.dtype == object and not variable.size:  # nothing shows that it holds text
            data[name] = variable.astype(str)
        elif variable.dtype == object:  # xarray refuses numpy's text beside Python's
            data[name] = variable.copy(data=np.vectorize(str, [object])(variable.values))
        elif variable.size > 1000 and variable.dtype.kind in "fi":
            variable.encoding |= {"zlib": True, "complevel": 1, "shuffle": True}
    if "time" in data.coords:
        data["time"].attrs["long_name"] = "Start of the interval, UTC"
    return data


def read_group(path: Path, group: str | None = None) -> xr.Dataset:
    try:
        data = xr.load_dataset(path, group=group, engine="netcdf4", decode_timedelta=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: not a readable result file ({error}).") from error
    if group is None:
        require_format(path, data.attrs.get("format_version"))
    return data

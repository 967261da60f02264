"""The layout of one result file: totals at the root, and a group for each stage."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from flexplugin.errors import InputError
from flexplugin.grid.state import State
from flexplugin.model.market.variables import dataset
from flexplugin.outputs.results.drafts import replacing
from flexplugin.simulation.running.tasks import DayResult
from flexplugin.simulation.totals import TOTALS

FORMAT_VERSION = 1
FINAL_STATE = "final_state"  # the group from which a resumed run goes on

_LIBRARIES = ("flexplugin", "pypsa", "linopy", "highspy", "numpy", "pandas", "xarray")
_FINAL = {
    "final_status": ("generator", "1", "Status in the last interval"),
    "final_hours": ("generator", "h", "Time in that status"),
    "final_p": ("generator", "MW", "Output in the last interval"),
    "final_state_of_charge": ("storage", "MWh", "Stored energy after the last interval"),
}


def library_versions() -> str:
    return ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)


def write_day(
    path: Path, result: DayResult, selection: dict[str, float], attributes: dict[str, Any]
) -> None:
    totals = {
        name: ((), value, dict(zip(("units", "long_name"), TOTALS[name], strict=True)))
        for name, value in (selection | result.totals).items()
    }
    own = {"format_version": FORMAT_VERSION, "date": result.date.isoformat(), "case": result.case}
    with replacing(path) as draft:
        xr.Dataset(totals, attrs=own | attributes).to_netcdf(draft, engine="netcdf4")
        for group, data in (result.groups | {FINAL_STATE: _final_state(result)}).items():
            _storable(data).to_netcdf(draft, "a", group=group, engine="netcdf4")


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


def require_format(path: Path, found: Any) -> None:
    if found is None:
        raise InputError(f"{path}: not a flexplugin result, as it has no format_version.")
    if found != FORMAT_VERSION:
        raise InputError(
            f"{path}: this release cannot read format version {found}. Upgrade flexplugin."
        )

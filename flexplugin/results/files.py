"""The layout of one result file: totals at the root, and a group for each stage."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import xarray as xr

from flexplugin.errors import InputError
from flexplugin.running.tasks import DayResult
from flexplugin.simulation.totals import TOTALS

FORMAT_VERSION = 1

_LIBRARIES = ("flexplugin", "pypsa", "linopy", "highspy", "numpy", "pandas", "xarray")


def library_versions() -> str:
    return ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft that takes the file's place only once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.partial")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_day(path: Path, result: DayResult, weight: float, attributes: dict[str, Any]) -> None:
    totals = {
        name: ((), value, dict(zip(("units", "long_name"), TOTALS[name], strict=True)))
        for name, value in ({"weight": weight} | result.totals).items()
    }
    own = {"format_version": FORMAT_VERSION, "date": result.date.isoformat(), "case": result.case}
    with replacing(path) as draft:
        xr.Dataset(totals, attrs=own | attributes).to_netcdf(draft, engine="netcdf4")
        for group, data in result.groups.items():
            _storable(data).to_netcdf(draft, "a", group=group, engine="netcdf4")


def _storable(data: xr.Dataset) -> xr.Dataset:
    data = data.copy()
    for name, variable in list(data.variables.items()):
        if variable.dtype == object and not variable.size:  # nothing shows that it holds text
            data[name] = variable.astype(str)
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

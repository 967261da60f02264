"""Read the .h5 files of NREL's ARPA-E PERFORM data, whose releases differ in layout."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.limits import MOST_VALUES, require_at_most

_PERCENTILES = 99
_WIDTHS = (99, 100, 101)  # early releases put the actual and a point forecast first
_TIMES = ("forecast_time", "time_index", "time-index")
_FILE_NAME = re.compile(
    r"(?:BA_|(?:(?:Zone|Site)_)?(?P<place>.+?)_)(?P<kind>load|solar|wind)_(?:act|day|intra)", re.I
)


def read_perform(path: Path) -> pd.DataFrame | None:
    """MW by time, and by issue where the file tells it. None for any other HDF5 file."""
    import h5py

    with h5py.File(path, "r") as file:
        role = next((key for key in ("forecasts", "actuals") if key in file), None)
        time = next((key for key in _TIMES if key in file), None)
        if role is None or time is None or file[time].dtype.kind not in "SO":
            return None
        require_at_most(path, file[role].size, MOST_VALUES, "values")
        times, sites = _times(file[time]), _sites(file.get("meta"))
        values = _by_time(path, file[role][...], len(times))
        if role == "actuals":
            return pd.DataFrame(values, times.rename("time"), _names(path, sites, values.shape[1]))
        index = times.rename("time")
        # An early release lists issues that belong to no row.
        if "issue_time" in file and len(file["issue_time"]) == len(times):
            issues = _times(file["issue_time"])
            index = pd.MultiIndex.from_arrays([issues, times], names=["issue_time", "time"])
    if values.shape[1] not in _WIDTHS:
        raise InputError(
            f"{path} has {values.shape[1]} forecasts for each time, not 99 percentiles."
        )
    levels = [range(1, _PERCENTILES + 1), _names(path, sites, 1)]
    columns = pd.MultiIndex.from_product(levels, names=["percentile", "name"])
    return pd.DataFrame(values[:, -_PERCENTILES:], index, columns)


def _times(stamps: Any) -> pd.DatetimeIndex:
    """The data are in UTC, whether or not a stamp says so."""
    return pd.to_datetime(stamps[...].ravel().astype(str), utc=True, format="ISO8601")


def _sites(meta: Any) -> list[str]:
    if meta is None or "site_ids" not in (meta.dtype.names or ()):
        return []
    return [name.decode() if isinstance(name, bytes) else str(name) for name in meta["site_ids"]]


def _by_time(path: Path, values: np.ndarray, times: int) -> np.ndarray:
    if values.ndim > 2 or times not in values.shape:
        raise InputError(f"{path} has {times} times, but values of the shape {values.shape}.")
    return (values if len(values) == times else values.T).reshape(times, -1).astype(float)


def _names(path: Path, sites: list[str], columns: int) -> list[str]:
    """Sites go by their IDs. A zone's or the system's total is named only in the file's name."""
    if columns > 1:
        if len(sites) != columns:
            raise InputError(f"{path} has {columns} columns, but its meta names {listed(sites)}.")
        return sites
    if len(sites) == 1 and not path.name.lower().startswith(("ba_", "zone_")):
        return sites
    found = _FILE_NAME.match(path.name)
    return [found["place"] or found["kind"].lower() if found else ""]

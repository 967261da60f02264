"""Flatten labelled arrays, from NetCDF or from memory, into frames."""

import re
from datetime import datetime, timezone
from pathlib import Path

import pandas as pd
import xarray as xr

from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.headers import LEVELS
from flexplugin.inputs.readers.limits import MOST_VALUES, require_at_most
from flexplugin.inputs.readers.names import match, plain, suggestion
from flexplugin.inputs.readers.time_columns import edge_in, is_issue, zone_in
from flexplugin.inputs.readers.units import in_megawatts
from flexplugin.inputs.readers.zones import offset_of

_ZONED = re.compile(r"(\d:\d\d(\.\d+)?\s*[+-]\d[\d:]*|Z|UTC|GMT)\s*$")
_EPOCH = re.compile(
    r"""(?P<unit>\w+)\s+since\s+(?P<date>\d{1,4}-\d\d?-\d\d?)
    (?:[\sT]+(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?)?
    \s*(?P<zone>.*)""",
    re.VERBOSE | re.IGNORECASE,
)


def read_netcdf(path: Path, variable: str | None) -> pd.DataFrame:
    """The named variable, the only one, or each variable as a column."""
    with xr.open_dataset(path, engine="netcdf4", decode_cf=False) as stored:
        data = _decoded(stored, path)
        arrays = {
            str(name): array
            for name, array in data.data_vars.items()
            if array.dtype.kind in "iuf" and array.ndim and (variable or _time_dims(array))
        }
        if variable:
            if not (found := match([variable], arrays)):
                hint = suggestion(variable, arrays) or f" It has {listed(arrays) or 'none'}."
                raise InputError(f"{path} has no variable '{variable}'.{hint}")
            arrays = {found[variable]: arrays[found[variable]]}
        if not arrays:
            raise InputError(f"{path} has no variable over dates of the standard calendar.")
        if len(arrays) > 1 and any(_name_dims(array) for array in arrays.values()):
            raise InputError(
                f"{path} has the variables {listed(arrays)}. Name one after the path, like "
                f'"...nc#{next(iter(arrays))}".'
            )
        require_at_most(path, sum(array.size for array in arrays.values()), MOST_VALUES, "values")
        return pd.concat([from_array(array, str(path)) for array in arrays.values()], axis=1)


def _decoded(stored: xr.Dataset, path: Path) -> xr.Dataset:
    """The data, with each time at the start of its bounds if it has any."""
    for variable in stored.variables.values():
        if found := _EPOCH.fullmatch(str(variable.attrs.get("units", "")).strip()):
            variable.attrs["units"] = _plain_epoch(found, path)
    data = xr.decode_cf(stored, decode_timedelta=True)
    for name, times in list(data.coords.items()):
        if times.dtype.kind not in "Mm" or times.ndim != 1:
            continue
        zones = (each.attrs.get(key) for each in (times, data) for key in ("timezone", "time_zone"))
        times.attrs["timezone"] = next(filter(None, zones), "")
        if (bounds := times.attrs.get("bounds")) in data.variables:
            starts = data[bounds].transpose(*times.dims, ...).to_numpy().min(axis=1)
            attributes = {**times.attrs, "long_name": "start"}
            moved = xr.Variable(times.dims, starts, attributes, times.encoding)
            data = data.drop_vars(bounds).assign_coords({name: moved})
    return data


def _plain_epoch(found: re.Match[str], path: Path) -> str:
    """CF lets an epoch be as short as `2020-1-1 0:0:0 -6`, which xarray misreads."""
    year, month, day = map(int, found["date"].split("-"))
    hour, minute, second = (float(found[part] or 0) for part in ("hour", "minute", "second"))
    epoch = f"{year:04}-{month:02}-{day:02} {hour:02.0f}:{minute:02.0f}:{second:09.6f}"
    if zone := found["zone"]:
        if (offset := offset_of(f"+{zone}" if zone[0].isdigit() else zone, "UTC")) is None:
            raise InputError(f"{path}: '{found[0]}' has no known time zone. Write it like -06:00.")
        epoch += datetime(2000, 1, 1, tzinfo=timezone(offset)).isoformat()[-6:]
    return f"{found['unit']} since {epoch}"


def from_array(array: xr.DataArray, name: str) -> pd.DataFrame:
    """Rows by time, or by issue and time. Columns by name, or by percentile and name."""
    for dim in _name_dims(array):
        if array.sizes[dim] == 1 and (len(_name_dims(array)) > 1 or dim not in array.coords):
            array = array.squeeze(dim, drop=True)
    rows, names = _time_dims(array), _name_dims(array)
    levels = [dim for dim in array.dims if plain(dim) in LEVELS]
    if len(rows) not in (1, 2) or len(names) > 1 or set(array.dims) - set(array.coords):
        raise InputError(
            f"{name} has the dimensions {listed(array.dims)}. It needs one of times and one of "
            "names, and may have 'percentile' and 'issue_time', each with its coordinate."
        )
    rows.sort(key=lambda dim: not is_issue(dim))
    labels = [[_text(label) for label in array[names[0]].values] if names else [array.name or ""]]
    labels[:0] = [[_text(label) for label in array[dim].values] for dim in levels]
    columns = pd.MultiIndex.from_product(labels, names=[*levels, "name"])
    values = array.transpose(*rows, *levels, *names).to_numpy().reshape(-1, len(columns))
    frame = pd.DataFrame(values, _index(array, rows), columns if levels else labels[0])
    if len(rows) > 1:
        frame = frame.dropna(how="all")  # an issue covers only some of the times
    factor = in_megawatts(array.attrs.get("units") or "MW", name)
    return frame if factor == 1 else frame * factor


def _time_dims(array: xr.DataArray) -> list[str]:
    return [str(dim) for dim in array.dims if array[dim].dtype.kind in "Mm" or plain(dim) == "time"]


def _name_dims(array: xr.DataArray) -> list[str]:
    times = _time_dims(array)
    return [str(dim) for dim in array.dims if dim not in times and plain(dim) not in LEVELS]


def _index(array: xr.DataArray, dims: list[str]) -> pd.Index:
    """Beside a dimension of lead times, the other one holds the issues."""
    leads_last = sorted(dims, key=lambda dim: array[dim].dtype.kind == "m")
    axes = pd.MultiIndex.from_product([_stamps(array[dim]) for dim in dims], names=dims)
    header = _header(array[leads_last[-1]])
    first, last = (axes.get_level_values(dim) for dim in (leads_last[0], leads_last[-1]))
    if len(dims) == 2:
        times = first + last if last.dtype.kind == "m" else last
        return pd.MultiIndex.from_arrays([first, times], names=["issue_time", header])
    for coordinate in array.coords.values():
        if is_issue(coordinate.name) and coordinate.dims == (dims[0],) != (coordinate.name,):
            issues = _stamps(coordinate)
            return pd.MultiIndex.from_arrays([issues, first], names=["issue_time", header])
    return first.rename(header)


def _header(times: xr.DataArray) -> str:
    """A header that says all that the coordinate's name and attributes do."""
    words = f"{times.attrs.get('long_name', '')} {times.attrs.get('timezone', '')}"
    said = edge_in(words) or edge_in(times.name), zone_in(words) or zone_in(times.name)
    return f"time ({', '.join(filter(None, said))})" if any(said) else "time"


def _stamps(coordinate: xr.DataArray) -> pd.Index:
    """xarray turns times with an offset into UTC, and forgets that it did."""
    index = coordinate.to_index()
    if index.dtype.kind != "M":
        return index
    zoned = index.tz is None and _ZONED.search(coordinate.encoding.get("units", ""))
    return (index.tz_localize("UTC") if zoned else index).round("s")


def _text(label: object) -> object:
    return label.decode().strip() if isinstance(label, bytes) else label

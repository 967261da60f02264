"""Turn what a user gives a product into arrays along the market's own labels."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flexplugin.arrays import Floats
from flexplugin.errors import InputError, listed

_ALIASES = {"time": "snapshot", "buyer": "name", "seller": "name", "member": "name"}


def as_array(value: Any, what: str, plain: str) -> xr.DataArray:
    """A number, a DataArray, a DataFrame (snapshot, `plain`), or anything else along `plain`."""
    if isinstance(value, Mapping):
        value = pd.Series(value)
    try:
        if isinstance(value, pd.DataFrame):
            across = "name" if plain == "snapshot" else plain
            value = xr.DataArray(value.values, [("snapshot", value.index), (across, value.columns)])
        elif isinstance(value, pd.Series):
            value = xr.DataArray(value.to_numpy(), [(plain, value.index)])
        elif not isinstance(value, xr.DataArray):
            value = xr.DataArray(np.asarray(value), dims=[plain][: np.ndim(value)])
        renamed = {dim: _ALIASES[dim] for dim in value.dims if dim in _ALIASES}
        return value.rename(renamed).astype(float)
    except (ValueError, TypeError) as error:
        raise InputError(f"{what} must be numbers, with labelled dimensions.") from error


def as_names(value: Any, what: str) -> list[Any]:
    """One name, or several."""
    if not isinstance(value, Iterable):
        raise InputError(f"{what} must be a list of names; it is {value!r}.")
    return [value] if isinstance(value, str) else list(value)


def aligned(
    value: Any, what: str, plain: str, axes: Mapping[str, Any], partial: bool = False
) -> Floats:
    """Values in the shape of `axes`. With `partial`, names that are left out get NaN."""
    array = as_array(value, what, plain)
    extra = [dim for dim in array.dims if dim not in axes]
    if extra:
        raise InputError(f"{what} has the dimension {listed(extra)}; it may have {listed(axes)}.")
    for dim in map(str, array.dims):
        array = _along(array, what, dim, pd.Index(axes[dim]), partial and dim == "name")
    if (np.isinf(array.values) if partial else ~np.isfinite(array.values)).any():
        raise InputError(f"{what} has a value that is not a finite number.")
    array = array.expand_dims([dim for dim in axes if dim not in array.dims]).transpose(*axes)
    return np.broadcast_to(array.values, [len(index) for index in axes.values()])


def _along(array: xr.DataArray, what: str, dim: str, index: pd.Index, some: bool) -> xr.DataArray:
    if dim in ("level", "tier") or dim not in array.indexes:
        if array.sizes[dim] != len(index):
            raise InputError(f"{what} has {array.sizes[dim]} of {dim}, and needs {len(index)}.")
        return array
    given = array.indexes[dim]
    if given.has_duplicates:
        raise InputError(f"{what} repeats {dim} {listed(given[given.duplicated()])}.")
    if dim == "name" and not given.isin(index).all():
        raise InputError(f"{what} has the unknown name {listed(given[~given.isin(index)])}.")
    position = given.get_indexer(index)
    if (position < 0).any() and not some:
        raise InputError(f"{what} lacks {dim} {listed(index[position < 0])}.")
    if given.empty:
        return array.drop_vars(dim).pad({dim: (0, len(index))})
    found = xr.DataArray(position >= 0, dims=dim)
    return array.drop_vars(dim).isel({dim: position}).where(found)


def described(product: object, **arguments: Any) -> str:
    """A product as it would be written, with each table cut down to its shape."""

    def brief(value: Any) -> str:
        if shape := getattr(value, "shape", None):
            return f"<{type(value).__name__} {' x '.join(map(str, shape))}>"
        return textwrap.shorten(repr(value), 60, placeholder=" ...")

    given = [f"{name}={brief(value)}" for name, value in arguments.items() if value is not None]
    return f"{type(product).__name__}({', '.join(given)})"

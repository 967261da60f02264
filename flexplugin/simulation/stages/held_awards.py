"""The awards that a real-time stage's markets hold, joined up over the day."""

import numpy as np
import pandas as pd
import xarray as xr

from flexplugin.arrays import Ints
from flexplugin.errors import InputError


class HeldAwards:
    def __init__(self, times: pd.Index) -> None:
        self._times = times
        self._markets: list[tuple[int, Ints, list[xr.Dataset]]] = []

    def add(self, first: int, rows: Ints, awards: list[xr.Dataset]) -> None:
        """From the step `first` until the next market, each step has one of the `rows` of this."""
        self._markets.append((first, rows, awards))

    def by_product(self) -> list[xr.Dataset]:
        if not self._markets:
            return []
        firsts, rows, awards = zip(*self._markets, strict=True)
        lengths = np.diff([*firsts, len(self._times)])
        binding = [each[:length] for each, length in zip(rows, lengths, strict=True)]
        return [self._joined(parts, binding) for parts in zip(*awards, strict=True)]

    def _joined(self, parts: tuple[xr.Dataset, ...], rows: list[Ints]) -> xr.Dataset:
        """A variable that is not by time belongs to one market alone, and is left out."""
        names = [name for name, variable in parts[0].items() if "time" in variable.dims]
        first = parts[0][names].drop_vars("time", errors="ignore")
        variables = {}
        for name, like in first.items():
            if not all(name in part and _alike(part, first, like.dims) for part in parts):
                raise InputError(f"'{name}' must have the same labels in every market of a stage.")
            axis = like.dims.index("time")
            taken = [
                p.variables[name].values.take(r, axis) for p, r in zip(parts, rows, strict=True)
            ]
            variables[name] = like.dims, np.concatenate(taken, axis), like.attrs
        return xr.Dataset(variables, {**first.coords, "time": self._times.to_numpy()})


def _alike(one: xr.Dataset, other: xr.Dataset, dims: tuple) -> bool:
    named = (dim for dim in dims if dim in other.variables)
    return all(np.array_equal(one.variables[dim], other.variables[dim]) for dim in named)

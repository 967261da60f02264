"""Tell whether a user's product is the one that stored results were solved with.

A pickle will not do: that of a set, or of a class from a script, differs in every process.
"""

import dis
import hashlib
import inspect
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from functools import cached_property
from types import CodeType, FunctionType
from typing import Any

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from flexplugin.products.product import Product

_PLAIN = (type(None), bool, int, float, complex, str, bytes)
_ARRAYS = (np.ndarray, pd.DataFrame, pd.Series, pd.Index, xr.DataArray)
_AFTERWARDS = ("audit", "chart")  # they move no result


def digest(product: Product) -> str:
    """A hash of its attributes, its classes' code and the values that this code names."""
    classes = [kind for kind in type(product).__mro__ if kind not in Product.__mro__]
    members = [pair for kind in classes for pair in vars(kind).items()]
    cached = {name for name, value in members if isinstance(value, cached_property)}
    members += [pair for pair in vars(product).items() if pair[0] not in cached]
    return _hash(
        [
            (name, getattr(product, name, None) if inspect.ismemberdescriptor(value) else value)
            for name, value in members
            if name not in _AFTERWARDS and not name.startswith(("__", "_abc_", "_Product__"))
        ],
        {id(product): (product, "self")},
    )


def _hash(value: Any, seen: dict[int, tuple[Any, str]]) -> str:
    """`seen` ends cycles. It keeps each value alive, so that no id is used twice."""
    if type(value) in _PLAIN:
        return repr(value)
    if id(value) not in seen:
        seen[id(value)] = value, "cycle"
        parts = [_hash(part, seen) for part in _parts(value)]
        parts = sorted(parts) if isinstance(value, Set | Mapping) else parts
        seen[id(value)] = value, hashlib.sha256(repr(parts).encode()).hexdigest()
    return seen[id(value)][1]


def _parts(value: Any) -> Any:
    if isinstance(value, _ARRAYS):
        return _contents(value)
    if isinstance(value, Mapping):
        return value.items()
    if isinstance(value, Set | list | tuple):
        return value
    if isinstance(value, type) or inspect.ismodule(value):
        return [value.__name__]
    if isinstance(value, FunctionType):
        return _function(value)
    if isinstance(value, CodeType):
        return [  # and so without its docstring and line numbers
            (
                step.opname,
                value.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval,
            )
            for step in dis.get_instructions(value)
        ]
    if isinstance(value, property | cached_property):
        return [value.fget if isinstance(value, property) else value.func]
    if isinstance(value, pypsa.Network):
        return _inputs(value)
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if inspect.getattr_static(value, "__wrapped__", None):  # by a decorator
        return [value.__wrapped__]
    try:  # what a pickle would hold of it
        state = value.__reduce_ex__(4)
    except Exception:  # an open file or a lock has no state to compare
        return [type(value)]
    return (
        [state] if isinstance(state, str) else [*state[1:3], *(list(s or ()) for s in state[3:5])]
    )


def _contents(array: Any) -> list[Any]:
    """Labels and values, however they lie in memory."""
    if isinstance(array, pd.DataFrame):
        return [array.index, *array.items()]
    labels = dict(array.indexes) if isinstance(array, xr.DataArray) else getattr(array, "axes", [])
    values = np.asarray(array)
    is_text = values.dtype.kind == "O"
    cells = values.tolist() if is_text else hashlib.sha256(values.tobytes()).digest()
    return [labels, values.shape, cells]


def _function(function: FunctionType) -> Iterator[Any]:
    """With the values that it names, and the functions of its own module that it calls."""
    code, scope = function.__code__, function.__globals__
    yield from (code, function.__defaults__, function.__kwdefaults__)
    for value in (scope.get(name) for name in _global_names(code)):
        if not callable(value) or getattr(value, "__globals__", None) is scope:
            yield value
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not assigned yet
            yield cell.cell_contents


def _global_names(code: CodeType) -> Iterator[str]:
    for step in dis.get_instructions(code):
        if step.opname == "LOAD_GLOBAL":
            yield step.argval
        elif isinstance(step.argval, CodeType):
            yield from _global_names(step.argval)


def _inputs(network: pypsa.Network) -> Iterator[Any]:
    """Without what solving it fills in."""
    yield network.snapshot_weightings
    for component in network.components:
        if component.name != "SubNetwork" and not component.static.empty:
            status = component.defaults["status"]
            solved = [*status.index[status == "Output"], "control"]
            solved += ["carrier", "v_nom"] * ("bus1" in component.static)  # taken from its buses
            yield component.static.drop(columns=solved, errors="ignore")
            yield {k: v for k, v in component.dynamic.items() if k not in solved and not v.empty}

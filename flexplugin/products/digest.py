"""Tell whether a user's product is the one that stored results were solved with."""

import inspect
from collections.abc import Iterator
from numbers import Number
from types import CodeType
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from dask.tokenize import tokenize

from flexplugin.products.product import Product

_DATA = (Number, str, tuple, np.ndarray, pd.DataFrame, pd.Series, pd.Index, xr.DataArray)
_AFTERWARDS = ("audit", "chart")  # they move no result


def digest(product: Product) -> str:
    """A hash of its attributes, and of its classes' code. Comments do not count."""
    classes = [kind for kind in type(product).__mro__ if kind not in Product.__mro__]
    members = [*(pair for kind in classes for pair in vars(kind).items()), *vars(product).items()]
    return tokenize(
        [
            (name, list(_parts(value)))
            for name, value in members
            if name not in _AFTERWARDS and not name.startswith(("__", "_abc_", "_Product__"))
        ]
    )


def _parts(value: Any) -> Iterator[Any]:
    function = getattr(value, "__func__", None) or (
        value.fget if isinstance(value, property) else value
    )
    if inspect.isfunction(function):
        outer = inspect.getclosurevars(function)
        named = {**outer.globals, **outer.nonlocals}.items()
        yield from sorted((name, tokenize(each)) for name, each in named if isinstance(each, _DATA))
        yield from (function.__defaults__, *_instructions(function.__code__, function.__doc__))
    elif hasattr(value, "components") and hasattr(value, "snapshots"):  # a PyPSA network
        yield from (component.static for component in value.components)
    else:
        yield value


def _instructions(code: CodeType, docstring: str | None) -> Iterator[Any]:
    yield from (code.co_code, code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant, None)
        elif constant is not docstring:
            yield constant

"""Read a result file, and find what it lacks before any rule relies on it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
from xarray.coding.times import decode_cf_datetime

from flexplugin.audit.findings import Finding
from flexplugin.audit.inputs import Inputs
from flexplugin.audit.layout import TEXT, Group, expected_labels, expected_variables
from flexplugin.errors import InputError
from flexplugin.inputs.study.settings import CASES

# Unknown output, a status that never changed, and the strike of what was not sold.
_MAY_BE: dict[str, Callable[[Any], Any]] = {
    "initial_p": np.isnan,
    "initial_hours": np.isposinf,
    "option_strike": np.isnan,
    "offer_strike": np.isnan,
}
_NUMBERED = ("offer", "draw")  # these dimensions need no labels
Variables = dict[str, tuple[tuple[str, ...], Any]]  # the dimensions and values of each


@dataclass(frozen=True)
class Stored:
    groups: dict[str, Group]  # whole only where there are no faults
    attributes: dict[str, Any]
    faults: list[Finding]
    estimated: bool  # whether the day has a merit_order_cost


def identity(path: Path) -> tuple[str, date]:
    """The case and the day that a file's place in its folder stands for."""
    try:
        day = date.fromisoformat(path.stem)
    except ValueError:
        day = date.min
    remote = not pd.Timestamp.min.year + 1 < day.year < pd.Timestamp.max.year - 1
    if path.parent.name not in CASES or remote:
        raise InputError(f"{path}: a result file is named like DIR/bau/2018-03-26.nc.")
    return path.parent.name, day


def read(path: Path, inputs: Inputs, only: str | None = None) -> Stored:
    """All groups of a file, or `only` one."""
    case, day = identity(path)
    edges = inputs.day(day)
    if len(edges) < 2:
        raise InputError(f"{path}: the study's data do not cover that day. Are they its inputs?")
    found, attributes = _load(path, only)
    groups, faults = {}, []
    for name, variables in expected_variables(inputs, case, edges).items():
        if only not in (None, name):
            continue
        if name not in found:
            faults.append(Finding("file.complete", name, None, 1.0))
            continue
        labels = expected_labels(inputs, name, edges)
        if lacking := list(_lacking(f"{name}.complete", found[name], variables, labels)):
            faults += lacking
            continue
        faults += _not_finite(f"{name}.finite", found[name])
        groups[name] = _in_order(found[name], variables, labels)
    return Stored(groups, attributes, faults, "merit_order_cost" in found.get("totals", {}))


def _load(path: Path, only: str | None) -> tuple[dict[str, Variables], dict[str, Any]]:
    """With netCDF4 alone, as xarray takes longer to open a small file than the rules to run."""
    try:
        with netCDF4.Dataset(path) as root:
            root.set_auto_maskandscale(False)
            groups = {"totals": root, **root.groups}.items()
            found = {name: _variables(group) for name, group in groups if only in (None, name)}
            return found, dict(vars(root))
    except (OSError, ValueError, RuntimeError, OverflowError, AttributeError) as error:
        raise InputError(f"{path}: not a readable result file ({error}).") from error


def _variables(group: Any) -> Variables:
    found = {name: (v.dimensions, np.asarray(v[...])) for name, v in group.variables.items()}
    if "time" in found:
        times = decode_cf_datetime(found["time"][1], group["time"].units)
        found["time"] = ("time",), times.astype("datetime64[ns]")
    return found


def _lacking(
    rule: str, found: Variables, variables: dict[str, list[str]], labels: dict[str, pd.Index]
) -> Iterator[Finding]:
    for name, dims in variables.items():
        has = name in found and sorted(found[name][0]) == sorted(dims)
        if not has or (name not in TEXT and found[name][1].dtype.kind not in "fiu"):
            yield Finding(rule, name, None, 1.0)
    for dim in _dimensions(variables):
        if dim not in found or found[dim][0] != (dim,):
            if dim not in _NUMBERED:
                yield Finding(rule, dim, None, 1.0)
        elif dim in labels and not np.array_equal(found[dim][1], labels[dim]):
            yield from _mislabelled(rule, dim, pd.Index(found[dim][1]), labels[dim])


def _mislabelled(rule: str, dim: str, found: pd.Index, expected: pd.Index) -> Iterator[Finding]:
    """The labels that are missing, unknown or repeated."""
    wrong = [*expected[~expected.isin(found)], *found[~found.isin(expected) | found.duplicated()]]
    if dim != "time":
        yield from (Finding(rule, f"{dim} {label}", None, 1.0) for label in wrong)
    elif wrong:
        yield Finding(rule, dim, wrong[0], float(len(wrong)))


def _not_finite(rule: str, found: Variables) -> Iterator[Finding]:
    for name, (dims, values) in found.items():
        if values.dtype.kind != "f":
            continue
        wrong = ~np.isfinite(values)
        if name in _MAY_BE:
            wrong &= ~_MAY_BE[name](values)
        if wrong.any():
            timed = "time" in dims and "time" in found
            first = found["time"][1][wrong.nonzero()[dims.index("time")].min()] if timed else None
            yield Finding(rule, name, first, float(wrong.sum()))


def _in_order(
    found: Variables, variables: dict[str, list[str]], labels: dict[str, pd.Index]
) -> Group:
    dims = [dim for dim in _dimensions(variables) if dim in found]
    order = {
        dim: pd.Index(found[dim][1]).get_indexer(labels[dim])
        for dim in dims
        if dim in labels and not np.array_equal(found[dim][1], labels[dim])
    }
    group = {}
    for name, wanted in ({dim: [dim] for dim in dims} | variables).items():
        stored, values = found[name]
        values = values.transpose([stored.index(dim) for dim in wanted])
        for axis, dim in enumerate(wanted):
            values = values.take(order[dim], axis) if dim in order else values
        as_it_is = name in TEXT or name in dims
        group[name] = values if as_it_is else values.astype(float, copy=False)
    return group


def _dimensions(variables: dict[str, list[str]]) -> list[str]:
    return list(dict.fromkeys(dim for dims in variables.values() for dim in dims))

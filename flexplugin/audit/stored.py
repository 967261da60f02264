"""Read a result file, and find what it lacks before any rule relies on it."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from numbers import Real
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from xarray.coding.times import decode_cf_datetime

from flexplugin.audit.findings import Finding
from flexplugin.audit.inputs import Inputs
from flexplugin.audit.layout import (
    DIRECTIONS,
    TEXT,
    Group,
    cash_items,
    expected_labels,
    expected_variables,
)
from flexplugin.errors import InputError

# Unknown output, a status that never changed, and the strike of what was not sold.
_MAY_BE: dict[str, Callable[[Any], Any]] = {
    "initial_p": np.isnan,
    "initial_hours": np.isposinf,
    "option_strike": np.isnan,
    "offer_strike": np.isnan,
}
_NUMBERED = ("offer", "draw")  # these dimensions need no labels
Variables = dict[str, tuple[tuple[str, ...], Any, dict[str, Any]]]  # dimensions, values, attributes
Awards = dict[str, dict[str, Any]]  # by variable, the terms of a claim of a user's product
_TERMS = {"product", "direction", "response_time", "storage_backing"}


@dataclass(frozen=True)
class Stored:
    groups: dict[str, Group]  # whole only where there are no faults
    awards: dict[str, Awards]  # by group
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
    if remote:
        raise InputError(f"{path}: a result file is named like DIR/bau/2018-03-26.nc.")
    return path.parent.name, day


def read(path: Path, inputs: Inputs, only: str | None = None) -> Stored:
    """All groups of a file, or `only` one."""
    edges = inputs.day(identity(path)[1])
    if len(edges) < 2:
        raise InputError(f"{path}: the study's data do not cover that day. Are they its inputs?")
    found, attributes = _load(path, only)
    groups, awards, faults = {}, {}, []
    for name, variables in expected_variables(
        inputs, edges, has_draws=draws(attributes) > 0
    ).items():
        if only not in (None, name):
            continue
        if name not in found:
            faults.append(Finding("file.complete", name, None, 1.0))
            continue
        labels = expected_labels(inputs, name, edges)
        awards[name] = _awards(found[name])
        variables |= {a + end: ["time", "seller"] for a in awards[name] for end in ("", "_price")}
        lacking = list(_lacking(f"{name}.complete", found[name], variables, labels))
        if lacking := lacking or list(_unexplained(name, found[name], inputs)):
            faults += lacking
            continue
        faults += _not_finite(f"{name}.finite", found[name])
        groups[name] = _in_order(found[name], variables, labels)
        groups[name] |= _as_claimed(found[name], awards[name], labels)
    return Stored(groups, awards, attributes, faults, "merit_order_cost" in found.get("totals", {}))


def draws(attributes: dict[str, Any]) -> int:
    """How many a file says that it holds."""
    try:
        return int(json.loads(attributes["settings"])["draws"])
    except (KeyError, TypeError, ValueError):
        return 0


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
    found = {
        name: (v.dimensions, np.asarray(v[...]), vars(v)) for name, v in group.variables.items()
    }
    if "time" in found:
        times = decode_cf_datetime(found["time"][1], group["time"].units)
        found["time"] = ("time",), times.astype("datetime64[ns]"), {}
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


def _awards(found: Variables) -> Awards:
    return {name: about for name, (_, _, about) in found.items() if about.keys() >= _TERMS}


def _unexplained(group: str, found: Variables, inputs: Inputs) -> Iterator[Finding]:
    """Cash items that are missing, and awards that no rule would check."""
    wrong = []
    if group == "settlement":
        wrong += [f"item {item}" for item in cash_items(inputs) if item not in found["item"][1]]
    own = [each.record.name for each in inputs.products if each.record.digest]
    for name, (_, _, about) in found.items():
        if "product" in about and "units" in about:
            terms = _awards(found).get(name.removesuffix("_price"), {})
            wrong += [name] * (terms.get("product") not in own or not _are_sound(terms))
    yield from (Finding(f"{group}.complete", name, None, 1.0) for name in wrong)


def _are_sound(terms: dict[str, Any]) -> bool:
    times = (terms["response_time"], terms["storage_backing"])
    return terms["direction"] in DIRECTIONS and all(isinstance(time, Real) for time in times)


def _as_claimed(found: Variables, awards: Awards, labels: dict[str, pd.Index]) -> Group:
    """By award that is part of a user's variable: that part, by time and seller."""
    claimed = {}
    for name, terms in ((name, terms) for name, terms in awards.items() if "source" in terms):
        try:
            source = json.loads(terms["source"])
            dims, values, _ = found[source["variable"]]
            coords = [
                (dim, found[dim][1] if dim == "time" else found[dim][1].astype(str)) for dim in dims
            ]
            part = xr.DataArray(values, coords).sel(source["labels"]).sel(time=labels["time"])
        except (KeyError, TypeError, ValueError):  # so that the rule fails
            claimed[f"{name} as claimed"] = np.full((1, 1), np.nan)
            continue
        part = part.sum(set(dims) - {"time", "name"}, skipna=False).transpose("time", "name")
        claimed[f"{name} as claimed"] = part.reindex(name=labels["seller"], fill_value=0).values
    return claimed


def _mislabelled(rule: str, dim: str, found: pd.Index, expected: pd.Index) -> Iterator[Finding]:
    """The labels that are missing, unknown or repeated."""
    wrong = [*expected[~expected.isin(found)], *found[~found.isin(expected) | found.duplicated()]]
    if dim != "time":
        yield from (Finding(rule, f"{dim} {label}", None, 1.0) for label in wrong)
    elif wrong:
        yield Finding(rule, dim, wrong[0], float(len(wrong)))


def _not_finite(rule: str, found: Variables) -> Iterator[Finding]:
    for name, (dims, values, about) in found.items():
        if values.dtype.kind != "f":
            continue
        # A variable of a user's own is blank where it has no label.
        wrong = (
            np.isinf(values)
            if "product" in about and "units" not in about
            else ~np.isfinite(values)
        )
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
        stored, values, _ = found[name]
        values = values.transpose([stored.index(dim) for dim in wanted])
        for axis, dim in enumerate(wanted):
            values = values.take(order[dim], axis) if dim in order else values
        as_it_is = name in TEXT or name in dims
        group[name] = values if as_it_is else values.astype(float, copy=False)
    return group


def _dimensions(variables: dict[str, list[str]]) -> list[str]:
    return list(dict.fromkeys(dim for dims in variables.values() for dim in dims))

"""Read a result file, and find what it lacks before any rule relies on it."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flexplugin.arrays import Floats
from flexplugin.audit.findings import Finding
from flexplugin.audit.inputs import Inputs, members
from flexplugin.audit.intervals import HOUR
from flexplugin.audit.tables import distinct
from flexplugin.errors import InputError
from flexplugin.study.settings import CASES

Group = dict[str, Floats]  # variables and coordinates, in the order of the inputs
Layout = dict[str, str]  # dimensions, and the variables that have them

DIRECTIONS = ("up", "down")
SERVICES = ("regulation_up", "regulation_down", "responsive", "non_spinning")
PRODUCTION = ("generation", "start_up", "shut_down", "storage", "links")
PENALTIES = ("lost_load", "over_generation", "overload", "ancillary_shortage")

_TOTALS = {
    "": "weight total_cost production_cost penalty_cost storage_adjustment shed_mwh curtailed_mwh "
    "over_generation_mwh overload_mwh ancillary_shortage_mwh load_mwh solver_gap solver_gap_cost"
}
_STAGE = {
    "time generator": "p status",
    "time load": "load_p",
    "time storage": "storage_p state_of_charge",
    "time link": "link_p",
    "time branch": "flow",
    "time bus": "lmp shed over_generation",
}
_REAL_TIME = {
    "time generator": "available",
    "time storage": "storage_dispatch storage_spill",
    "time kind": "cost",
    "generator": "initial_status initial_hours initial_p",
    "storage": "initial_state_of_charge",
}
_DAY_AHEAD = {"": "objective gap", "term": "objective_term"}
_ANCILLARY = {"time service seller": "ancillary_sold", "time service": "ancillary_shortage"}
_HEDGED = {
    "time level buyer": "levels",
    "time level": "probability",
    "member": "member_buyer",
}
_PRODUCTS = {
    "fa": {
        "time direction tier": "option_price",
        "time direction tier seller": "option_sold",
        "time direction tier buyer": "option_bought option_unhedged",
        "time buyer": "buyer_schedule",
    },
    "reserve": {
        "time direction": "reserve_price reserve_requirement",
        "time direction seller": "reserve_sold",
    },
}
_TEXT = ("member_buyer", "offer_seller", "component", "name")
_MAY_BE = {"initial_p": np.isnan, "initial_hours": np.isposinf}  # unknown, and never changed


def identity(path: Path) -> tuple[str, date]:
    """The case and the day that a file's place in its folder stands for."""
    try:
        day = date.fromisoformat(path.stem)
    except ValueError:
        day = date.min
    if (
        path.parent.name not in CASES
        or not pd.Timestamp.min.year < day.year < pd.Timestamp.max.year
    ):
        raise InputError(f"{path}: a result file is named like DIR/bau/2018-03-26.nc.")
    return path.parent.name, day


def read(path: Path, inputs: Inputs) -> tuple[dict[str, Group], dict[str, Any], list[Finding]]:
    """A file's groups, its root attributes and its faults. With faults, the groups are partial."""
    case, day = identity(path)
    edges = inputs.day(day)
    if len(edges) < 2:
        raise InputError(f"{path}: the study's data do not cover that day. Are they its inputs?")
    stored, labels = _load(path), _labels(inputs)
    times = edges[:-1].astype("datetime64[ns]")
    starts = {"real_time": times, "day_ahead": times[:: HOUR // inputs.step]}
    traded = inputs.horizon(edges)[-1] - edges[0] >= HOUR and len(labels["member"]) > 0
    groups, faults = {}, []
    for name, layouts in _layouts(inputs, case if traded else "").items():
        if name not in stored:
            faults.append(Finding("file.complete", name, None, 1.0))
            continue
        expected = labels | {"time": pd.Index(starts.get(name, times))}
        groups[name], found = _group(name, stored[name], _variables(layouts), expected)
        faults += found
    return groups, stored["totals"].attrs, faults


def _load(path: Path) -> dict[str, xr.Dataset]:
    try:
        groups = xr.open_groups(path, engine="netcdf4", decode_timedelta=False)
        try:
            return {name.strip("/") or "totals": data.load() for name, data in groups.items()}
        finally:
            for data in groups.values():
                data.close()
    except (OSError, ValueError, RuntimeError, OverflowError) as error:
        raise InputError(f"{path}: not a readable result file ({error}).") from error


def _layouts(inputs: Inputs, case: str) -> dict[str, list[Layout]]:
    settings = inputs.settings
    held = [_ANCILLARY] if any(getattr(settings.ancillary, name) for name in SERVICES) else []
    market = [_STAGE, _DAY_AHEAD, *held]
    if case in _PRODUCTS:
        market += [_HEDGED, _PRODUCTS[case]]
    if settings.virtual_bids:
        market.append({"time bid": "virtual_p"})
    return {"totals": [_TOTALS], "day_ahead": market, "real_time": [_STAGE, _REAL_TIME, *held]}


def _variables(layouts: list[Layout]) -> dict[str, list[str]]:
    pairs = (pair for layout in layouts for pair in layout.items())
    return {name: dims.split() for dims, names in pairs for name in names.split()}


def _labels(inputs: Inputs) -> dict[str, pd.Index]:
    generators, loads, settings = inputs.generators, inputs.loads, inputs.settings
    uncertain = members(loads, [each for each in inputs.demand if each.uncertain])
    levels = len(settings.flexibility.percentiles)
    return {
        "bus": inputs.buses,
        "generator": generators.names,
        "load": loads.names,
        "storage": inputs.storage.names,
        "link": inputs.links.names,
        "branch": inputs.grid.branches,
        "seller": inputs.resources[inputs.sells],
        "member": distinct(
            generators.names[inputs.units.uncertain], loads.names[uncertain], "Load"
        ),
        "direction": pd.Index(DIRECTIONS),
        "service": pd.Index(SERVICES),
        "kind": pd.Index(PRODUCTION + PENALTIES),
        "level": pd.RangeIndex(1, levels + 1),
        "tier": pd.RangeIndex(1, levels),
        "bid": pd.RangeIndex(len(settings.virtual_bids)),
    }


def _group(
    group: str, data: xr.Dataset, variables: dict[str, list[str]], labels: dict[str, pd.Index]
) -> tuple[Group, list[Finding]]:
    dims = list(dict.fromkeys(dim for dims in variables.values() for dim in dims))
    lacking = [name for name, dims in variables.items() if not _fits(data, name, dims)]
    lacking += [dim for dim in dims if dim not in data.indexes]
    faults = [Finding(f"{group}.complete", name, None, 1.0) for name in lacking]
    known = [dim for dim in dims if dim in labels and dim not in lacking]
    reordered = [dim for dim in known if not data.indexes[dim].equals(labels[dim])]
    for dim in reordered:
        faults += _mislabelled(f"{group}.complete", dim, data.indexes[dim], labels[dim])
    if faults:
        return {}, faults
    data = data.isel({dim: data.indexes[dim].get_indexer(labels[dim]) for dim in reordered})
    arrays = {dim: data.variables[dim].values for dim in dims}
    for name, own in variables.items():
        arrays[name] = data.variables[name].transpose(*own).values
        if name not in _TEXT:
            arrays[name] = arrays[name].astype(float, copy=False)
            faults += _not_finite(f"{group}.finite", name, own, arrays)
    return arrays, faults


def _fits(data: xr.Dataset, name: str, dims: list[str]) -> bool:
    variable = data.variables.get(name)
    if variable is None or set(variable.dims) != set(dims):
        return False
    return name in _TEXT or variable.dtype.kind in "fiub"


def _mislabelled(rule: str, dim: str, found: pd.Index, expected: pd.Index) -> Iterator[Finding]:
    """The labels that are missing, unknown or repeated."""
    wrong = [*expected[~expected.isin(found)], *found[~found.isin(expected) | found.duplicated()]]
    if dim != "time":
        yield from (Finding(rule, f"{dim} {label}", None, 1.0) for label in wrong)
    elif wrong:
        first = wrong[0] if isinstance(wrong[0], pd.Timestamp) else None
        yield Finding(rule, dim, first, float(len(wrong)))


def _not_finite(rule: str, name: str, dims: list[str], arrays: Group) -> Iterator[Finding]:
    wrong = ~np.isfinite(arrays[name])
    if name in _MAY_BE:
        wrong &= ~_MAY_BE[name](arrays[name])
    if wrong.any():
        first = arrays["time"][np.nonzero(wrong)[0][0]] if "time" in dims else None
        yield Finding(rule, name, first, float(wrong.sum()))

"""An instance as a PyPSA network, with the settings that come with it."""

import re
from collections import defaultdict
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.files import read_text
from flexplugin.inputs.readers.instances import name_and_day, read_json
from flexplugin.inputs.readers.leftovers import unread_note
from flexplugin.inputs.readers.pypsa_files import quiet
from flexplugin.inputs.readers.system import System
from flexplugin.inputs.readers.uc_jl import resources, rules
from flexplugin.inputs.readers.uc_jl.clock import Clock, read_clock
from flexplugin.inputs.readers.uc_jl.record import Record
from flexplugin.inputs.readers.uc_jl.thermal import thermal

Rows = dict[str, dict[str, Any]]  # attributes by name; an array is a series

_MARK = re.compile(r'"(Parameters|Buses)"\s*:')
_UNSUPPORTED = ("Branches", "Interfaces", "Virtual transactions")
_ONE_BUS = "system"
_ADDED = {
    "cost_curve": "",
    "must_run": False,
    "flexible": True,
    "warm_after": inf,
    "cold_after": inf,
}


def is_uc_jl(path: Path) -> bool:
    return bool(_MARK.search(read_text(path)))


def read_uc_jl(path: Path) -> System:
    """The network. Its `meta["spinning_reserve"]` is the requirement in MW, by snapshot."""
    content, notes = read_json(path), list[str]()
    name, day = name_and_day(path, notes)
    try:
        instance = Record("the file", content)
        parameters = instance.record("Parameters")
        clock, lines = read_clock(parameters), instance.records("Transmission lines")
        parameters.get("Version", "")  # the keys tell the versions apart
        tables, reserve = _components(instance, lines, clock, notes)
        settings = {"penalties": rules.penalties(parameters, lines, clock, notes)}
        if security := rules.security(instance, lines, clock, notes):
            settings["security"] = security
        notes += _unread(instance)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if clock.step != 1:
        notes.append(f"The file's costs are per step of {60 * clock.step:g} minutes, not per hour.")
    step = pd.Timedelta(minutes=round(60 * clock.step))
    with quiet():
        network = pypsa.Network(name=name)
        network.set_snapshots(pd.date_range(day, periods=clock.steps, freq=step, unit="ns"))
        network.snapshot_weightings = network.snapshot_weightings * clock.step
        carriers = {row.get("carrier", "AC") for rows in tables.values() for row in rows.values()}
        network.add("Carrier", sorted(carriers))
        for component, rows in tables.items():
            _add(network, component, rows)
    network.meta |= {"spinning_reserve": reserve, **settings}
    return System(network, settings=settings, notes=notes)


def _components(
    instance: Record, lines: dict[str, Record], clock: Clock, notes: list[str]
) -> tuple[dict[str, Rows], list[float]]:
    if sections := [key for key in _UNSUPPORTED if instance.get(key, {})]:
        raise InputError(f"{listed(sections)} is not supported.")
    instance.get("Buses")
    buses = instance.records("Buses")
    if copper_plate := len(buses) > 1 and not lines:
        notes.append(f"The file has no lines, so its buses are one, named '{_ONE_BUS}'.")
    places = {bus: _ONE_BUS if copper_plate else bus for bus in buses}
    loads = {name: bus.series("Load (MW)", clock.steps) for name, bus in buses.items()}
    generators, reserve = _generators(instance, places, clock, notes)
    storage = instance.records("Storage units")
    notes += [resources.STORAGE_NOTE] if storage else []
    tables: dict[str, Rows] = {
        "Bus": {bus: {} for bus in places.values()},
        "Load": {bus: {"bus": places[bus], "p_set": mw} for bus, mw in loads.items() if mw.any()},
        "Line": {name: _line(line, places, clock) for name, line in lines.items()},
        "Generator": generators,
        "StorageUnit": {
            name: _placed(unit, places) | resources.storage(unit, clock)
            for name, unit in storage.items()
        },
    }
    return tables, reserve


def _generators(
    instance: Record, places: dict[str, str], clock: Clock, notes: list[str]
) -> tuple[Rows, list[float]]:
    """With the price-sensitive loads, and the MW of spinning reserve that they must hold."""
    rows, thermals, repaired = {}, {}, defaultdict(list)
    for name, unit in instance.records("Generators").items():
        kind, repairs = str(unit.get("Type", "Thermal")).lower(), list[str]()
        if kind == "thermal":
            rows[name], thermals[name] = thermal(unit, clock, repairs), unit
        elif kind == "profiled":
            rows[name] = resources.profiled(unit, clock)
        else:
            raise unit.error(f"its Type must be Thermal or Profiled, not '{kind}'")
        rows[name] |= _placed(unit, places)
        for repair in repairs:
            repaired[repair].append(name)
    for repair, names in repaired.items():
        notes.append(f"{listed(names, 3)}: {repair} is raised, as in UnitCommitment.jl.")
    for name, load in instance.records("Price-sensitive loads").items():
        if name in rows:
            raise load.error("a generator has the same name; rename one")
        rows[name] = resources.bid(load, clock) | _placed(load, places)
    reserve, barred = rules.spinning_reserve(instance, thermals, clock, notes)
    if reserve.any():
        notes.append("A simulation does not hold the file's reserves; [ancillary] sets its own.")
    if barred:
        notes.append(f"{listed(barred, 3)} may hold no reserve, and so sell no flexibility.")
    for name in barred:
        rows[name]["flexible"] = False
    return rows, reserve.tolist()


def _placed(unit: Record, places: dict[str, str]) -> dict[str, Any]:
    _refuse_candidate(unit)
    return {"bus": places[unit.choice("Bus", places)]}


def _refuse_candidate(asset: Record) -> None:
    if np.any(asset.get("Investment cost ($)", 0)):
        raise asset.error("it has an 'Investment cost ($)', and expansion is not supported")


def _line(line: Record, places: dict[str, str], clock: Clock) -> dict[str, Any]:
    _refuse_candidate(line)
    limit = line.series("Normal flow limit (MW)", clock.steps, inf)
    if not (susceptance := line.number("Susceptance (S)")):
        raise line.error("'Susceptance (S)' must not be 0")
    return {
        "bus0": line.choice("Source bus", places),
        "bus1": line.choice("Target bus", places),
        "carrier": "AC",
        "x": 1 / susceptance,
        "s_nom": limit.max(),
        "s_max_pu": limit / limit.max() if 0 < limit.max() < inf else 1.0,
    }


def _unread(instance: Record) -> list[str]:
    keys = defaultdict(list)
    for section, key in instance.unread("the file"):
        keys[section].append(key)
    return unread_note(keys)


def _add(network: pypsa.Network, component: str, rows: Rows) -> None:
    """An attribute becomes a series only where it varies, and takes its default where absent."""
    if not rows:
        return
    static, varying = {}, defaultdict[str, dict[str, Any]](dict)
    for name, row in rows.items():
        arrays = {key: value for key, value in row.items() if isinstance(value, np.ndarray)}
        static[name] = row | {key: values[0] for key, values in arrays.items()}
        for key, values in arrays.items():
            if np.ptp(values):
                varying[key][name] = values
    defaults = {**network.components[component].defaults["default"], **_ADDED}
    keys = dict.fromkeys(key for row in rows.values() for key in row)
    columns = {
        key: [row.get(key, defaults.get(key, np.nan)) for row in static.values()] for key in keys
    }
    network.add(component, list(rows), **pd.DataFrame(columns, list(rows)))
    for key, series in varying.items():
        frame = pd.DataFrame(series, network.snapshots).rename_axis(columns="name")
        network.components[component].dynamic[key] = frame

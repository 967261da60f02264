"""Build a network from the files of its folder."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from flexplugin.errors import InputError, listed
from flexplugin.grid.attributes import ATTRIBUTES
from flexplugin.inputs.readers.files import find, is_unicode, read_text
from flexplugin.inputs.readers.names import match, plain, suggestion
from flexplugin.inputs.readers.problems import Doubt
from flexplugin.inputs.readers.pypsa_csv import cells
from flexplugin.inputs.readers.pypsa_csv.times import Snapshots, key_header, set_snapshots
from flexplugin.inputs.readers.pypsa_files import NO_PIECEWISE, quiet
from flexplugin.inputs.readers.system import System
from flexplugin.inputs.readers.table import REMARKS, SUMS, Table, is_blank, read_table

_DERIVED = ("SubNetwork", "Shape")
_ESSENTIAL = ("p_nom", "s_nom", "e_nom", "v_nom", "p_set", "marginal_cost")
_FIRST = ("Bus", "Carrier")


def read_pypsa_csv(folder: Path) -> System:
    if find(folder, "scenarios.csv"):
        raise InputError(f"{folder} has scenarios. Select one with n.get_scenario(name).")
    files = {path.name.lower(): path for path in folder.iterdir() if path.is_file()}
    files = {
        name.removesuffix(".csv"): path for name, path in files.items() if name.endswith(".csv")
    }
    notes: list[str] = []
    with quiet():
        network = pypsa.Network()
        _describe(network, folder, files)
        snapshots = _snapshots(network, files)
        for kind in (*_FIRST, *sorted(network.all_components - {*_FIRST, *_DERIVED})):
            component = network.components[kind]
            if path := files.get(component.list_name):
                _add_static(network, component, table := read_table(path))
                notes += _blanks(component, replace(table, name=path.name))
            for name, path in files.items():
                if name.startswith(f"{component.list_name}-"):
                    _add_varying(component, name.partition("-")[2], path, snapshots)
    if network.buses.empty:
        raise InputError(f"{files['buses']} has no rows.")
    guessed = [path.name for path in files.values() if not is_unicode(path)]
    note = f"{listed(guessed)} is read as Windows-1252. If names look wrong, save it as UTF-8."
    return System(network, notes=[*notes, note] if guessed else notes)


def _describe(network: pypsa.Network, folder: Path, files: dict[str, Path]) -> None:
    if "network" in files and len((table := read_table(files["network"])).cells):
        network.name = table.text("name", "").iloc[0]
        network._multi_invest = int(table.numbers("_multi_invest", 0).iloc[0])
    if meta := find(folder, "meta.json"):
        try:
            network.meta = dict(json.loads(read_text(meta)))
        except (json.JSONDecodeError, TypeError, ValueError):
            raise InputError(f"{meta} is not a JSON object. Mend it or remove it.") from None


def _snapshots(network: pypsa.Network, files: dict[str, Path]) -> Snapshots | None:
    if "snapshots" not in files:
        return None
    periods = read_table(files["investment_periods"]) if "investment_periods" in files else None
    return set_snapshots(network, read_table(files["snapshots"]), periods)


def _add_static(network: pypsa.Network, component: Any, table: Table) -> None:
    headers = table.cells.columns
    key = table.header("name", component.name) or headers[0]
    # PyPSA's link has a `bus1`, and its generator a `bus`, but only a first column is a name.
    if plain(key) in map(plain, component.defaults.index.drop("name")):
        key = headers[0]
    names = table.text(key)
    table.refuse(names == "", key, "is blank. Give each row a name.")
    table.refuse(names.duplicated(), key, "comes twice.")
    if component.name == "Bus":  # any other sum is refused for having no bus
        last = names.index == names.index.max()
        table.refuse(names.str.lower().isin(SUMS) & last, key, "is a sum. Remove it.")
    known = match(headers, [*component.defaults.index, *ATTRIBUTES.get(component.name, ())])
    columns = {}
    for header in headers.drop(key):
        attribute = known.get(header, header)
        if header and (attribute not in component.dynamic or attribute in component.static):
            table.require(header)
            columns[attribute] = _column(network, component, table, header, attribute)
    if len(names):
        values = pd.DataFrame(columns, table.cells.index).set_axis(list(names))
        network.add(component.name, values.index, overwrite=True, **values)


def _blanks(component: Any, table: Table) -> list[str]:
    """PyPSA writes these out in full, so a blank among them was left by hand."""
    doubts: list[str] = []
    for name, default in component.defaults["default"].reindex(_ESSENTIAL).dropna().items():
        if name in table and (blank := table.column(name).map(is_blank).astype(bool)).any():
            problem = f"{name} has no value, and takes PyPSA's default of {default:g}."
            doubts.append(Doubt(table.at(blank.index[blank], problem)))
    return doubts


def _column(
    network: pypsa.Network, component: Any, table: Table, header: str, attribute: str
) -> pd.Series:
    if attribute.removeprefix("bus").isdigit() or attribute == "bus":
        buses = table.text(header)
        optional = attribute not in ("bus", "bus0", "bus1") or component.name == "GlobalConstraint"
        found = buses.map(match(buses, network.buses.index)).mask(optional & (buses == ""), "")
        table.refuse(found.isna(), header, "is not in buses.csv.")
        return found
    if attribute in component.defaults.index:
        kind, default = component.defaults.loc[attribute, ["typ", "default"]]
    elif added := ATTRIBUTES.get(component.name, {}).get(attribute):
        kind, default = type(added.default), added.default
    else:
        return cells.inferred(table, header)
    if kind is bool:
        return cells.flags(table, header, bool(default))
    if kind is str:
        return table.text(header).replace("", default)
    values = cells.numbers(table, table.cells[[header]], float(default)).iloc[:, 0]
    if kind is int:
        table.refuse(values % 1 != 0, header, "must be a whole number.")
    return values


def _add_varying(component: Any, name: str, path: Path, snapshots: Snapshots | None) -> None:
    if name.endswith("-pw"):
        _add_piecewise(component, name.removesuffix("-pw"), path)
        return
    attribute = match([name], component.dynamic).get(name)
    if attribute is None:
        if hint := suggestion(name, _inputs(component)):
            raise InputError(f"{path}: a {component.name} has no series '{name}'.{hint}")
    elif attribute in _inputs(component):  # the results of an earlier solve play no part
        if snapshots is None:
            raise InputError(f"{path} needs a snapshots.csv beside it, with a row for each time.")
        blank = np.nan if pd.isna(component.defaults.at[attribute, "default"]) else None
        component.dynamic[attribute] = _series(component, read_table(path), snapshots, blank)


def _inputs(component: Any) -> list[str]:
    status = component.defaults["status"]
    return [name for name in component.dynamic if status.get(name) != "Output"]


def _series(
    component: Any, table: Table, snapshots: Snapshots, blank: float | None
) -> pd.DataFrame:
    headers = table.cells.columns.drop(key_header(table))
    names = match(headers, component.static.index)
    headers = [header for header in headers if header in names or plain(header) not in REMARKS]
    if unknown := [header for header in headers if header not in names]:
        raise InputError(
            f"{table.name}: column {listed(unknown)} is not in {component.list_name}.csv."
            + suggestion(unknown[0], component.static.index)
        )
    columns = pd.Index([names[header] for header in headers], name="name")
    if columns.has_duplicates:
        raise InputError(
            f"{table.name} has the column {listed(columns[columns.duplicated()])} twice."
        )
    values = cells.numbers(
        table, table.cells.loc[:, table.cells.columns.isin(headers)], blank
    ).to_numpy()
    return pd.DataFrame(values[snapshots.rows(table)], snapshots.times, columns)


def _add_piecewise(component: Any, attribute: str, path: Path) -> None:
    if not hasattr(component, "piecewise"):
        raise InputError(f"{path}: {NO_PIECEWISE}")
    try:
        curves = pd.read_csv(path, header=[0, 1], index_col=0).astype(float)
    except ValueError:
        raise InputError(f"{path}: keep this file as PyPSA wrote it.") from None
    component.piecewise[attribute] = curves

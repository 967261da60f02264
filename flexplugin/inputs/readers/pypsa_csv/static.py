"""A table of components, such as generators.csv."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pypsa

from flexplugin.errors import InputError
from flexplugin.grid.attributes import ATTRIBUTES
from flexplugin.inputs.readers.names import match, plain
from flexplugin.inputs.readers.problems import Doubt
from flexplugin.inputs.readers.pypsa_csv import cells
from flexplugin.inputs.readers.pypsa_csv.spelling import meanings, unread_columns
from flexplugin.inputs.readers.table import SUMS, Table, is_blank, read_table
from flexplugin.inputs.readers.unused import effective

_ESSENTIAL = ("p_nom", "s_nom", "e_nom", "v_nom", "p_set", "marginal_cost")
_PLACE = {"Bus": ("x", "y")}  # only drawn, so any unit will do


def add_components(network: pypsa.Network, component: Any, path: Path) -> list[str]:
    """Returns the notes on the table."""
    table = read_table(path)
    headers = table.cells.columns
    added = {name: each.unit for name, each in ATTRIBUTES.get(component.name, {}).items()}
    units = component.defaults["unit"].fillna("").to_dict() | added
    vital = set(effective(component)) - {"name", *_PLACE.get(component.name, ())}
    key = _key(component, table)
    known = meanings(table.name, headers, units, vital)
    if known.get(key) in vital:
        raise InputError(f"{table.name} has no column 'name'. Give each row a name.")
    names, columns, unread = _names(component, table, key), {}, []
    for header in headers.drop(key):
        attribute = known.get(header, header)
        if not header or (attribute in component.dynamic and attribute not in component.static):
            unread.append(header)  # without a name, or a result in time
        else:
            table.require(header)
            columns[attribute] = _column(network, component, table, header, attribute)
    if len(names):
        values = pd.DataFrame(columns, table.cells.index).set_axis(list(names))
        network.add(component.name, values.index, overwrite=True, **values)
    renamed = replace(table, name=path.name, cells=table.cells.rename(columns=known))
    return [*_blanks(component, renamed), *unread_columns(table, unread)]


def _key(component: Any, table: Table) -> str:
    """The column of names. A bus has a `generator`, but only a first column is then a name."""
    key = table.header("name", component.name)
    attributes = map(plain, component.defaults.index.drop("name"))
    return table.cells.columns[0] if key is None or plain(key) in attributes else key


def _names(component: Any, table: Table, key: str) -> pd.Series:
    names = table.text(key)
    table.refuse(names == "", key, "is blank. Give each row a name.")
    table.refuse(names.duplicated(), key, "comes twice.")
    if component.name == "Bus":  # any other sum is refused for having no bus
        last = names.index == names.index.max()
        table.refuse(names.str.lower().isin(SUMS) & last, key, "is a sum. Remove it.")
    return names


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

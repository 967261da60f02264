"""The tables of a pandapower network: what is in service, and what each element is called."""

from typing import Any

import pandas as pd

from flexplugin.errors import InputError, listed

Net = Any  # a pandapowerNet, or any other mapping of its tables

_TERMINALS = ["bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus"]
_SWITCHED = {"line": "l", "trafo": "t"}


def live(net: Net, kind: str) -> pd.DataFrame:
    """The elements that are in service, on buses in service, and not switched off."""
    table = net[kind]
    terminals = table[table.columns.intersection(_TERMINALS)]
    refuse(kind, ~terminals.isin(net["bus"].index).all(axis=1), "its bus does not exist")
    # Two of three windings still conduct when the bus of the third is out of service.
    connected = terminals.isin(live_buses(net)).sum(axis=1) >= min(2, terminals.shape[1])
    opened = table.index.isin(open_switches(net, _SWITCHED.get(kind)).element)
    return table[connected & optional(table, "in_service", True) & ~opened]


def live_buses(net: Net) -> pd.Index:
    return net["bus"].index[net["bus"].in_service.astype(bool)]


def open_switches(net: Net, element_type: str | None) -> pd.DataFrame:
    switch = net["switch"]
    return switch[~switch.closed.astype(bool) & (switch.et == element_type)]


def optional(table: pd.DataFrame, name: str, default: Any) -> pd.Series:
    """A column that may be absent or partly blank."""
    if name not in table:
        return pd.Series(default, table.index)
    given = table[name].astype(object)
    return given.where(given.notna(), default).astype(type(default))


def refuse(kind: str, wrong: pd.Series, reason: str) -> None:
    if wrong.any():
        raise InputError(
            f"Cannot convert pandapower {kind} {listed(wrong.index[wrong])}: {reason}."
        )


def joined(**tables: pd.DataFrame) -> pd.DataFrame:
    """One table by name. An element without a name of its own is called "<kind> <index>"."""
    filled = {kind: table for kind, table in tables.items() if len(table)} or tables
    whole = pd.concat({kind: table.astype({"name": object}) for kind, table in filled.items()})
    given = optional(whole, "name", "").astype(object)
    fallback = pd.Series([f"{kind} {index}" for kind, index in whole.index], whole.index, object)
    usable = (given != "") & ~given.duplicated(keep=False) & ~given.isin(fallback)
    return whole.drop(columns="name").set_axis(list(given.where(usable, fallback)))


def voltage(net: Net, buses: pd.Series) -> pd.Series:
    return buses.map(net["bus"].vn_kv).astype(float)


def loading(table: pd.DataFrame) -> pd.Series:
    """The share of its rating that a branch may carry."""
    return optional(table, "df", 1.0) * optional(table, "max_loading_percent", 100.0) / 100

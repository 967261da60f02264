"""Loads, all else that draws a fixed power, and shunts."""

import numpy as np
import pandas as pd

from flexplugin.inputs.readers.pandapower.lines import one_way_dclines
from flexplugin.inputs.readers.pandapower.tables import Net, joined, live, optional, refuse, voltage

_WARDS = ("ward", "xward")
_UNBALANCED = {"asymmetric_load": 1, "asymmetric_sgen": -1}


def read_loads(net: Net) -> pd.DataFrame:
    load, storage = (
        table[~optional(table, "controllable", False)]
        for table in (live(net, "load"), live(net, "storage"))
    )
    shunt, dcline = _shunts(net).query("p_mw != 0"), one_way_dclines(net).query("loss_mw != 0")
    tables = {
        "load": _drawing(load, load.p_mw, load.q_mvar),
        "storage": _drawing(storage, storage.p_mw, storage.q_mvar),
        "shunt": _drawing(shunt, shunt.p_mw, 0.0),
        "dcline": _drawing(dcline.assign(bus=dcline.to_bus), dcline.loss_mw, 0.0),
    }
    for kind, table in _present(net, "motor"):
        mw = table.pn_mech_mw * table.loading_percent / table.efficiency_percent
        tables[kind] = _drawing(table, mw, mw * np.tan(np.arccos(table.cos_phi.astype(float))))
    for kind, table in _present(net, *_WARDS):
        tables[kind] = _drawing(table, table.ps_mw + table.pz_mw, table.qs_mvar + table.qz_mvar)
    for kind, table in _present(net, *_UNBALANCED):
        phases = (table.filter(regex=f"^{part}_[abc]_").sum(axis=1) for part in "pq")
        tables[kind] = _drawing(table, *(_UNBALANCED[kind] * total for total in phases))
    return joined(**tables)


def read_shunts(net: Net) -> pd.DataFrame:
    """Their reactive part, in siemens. Their active part is a load."""
    shunt = _shunts(net).query("q_mvar != 0")
    siemens = -shunt.q_mvar / voltage(net, shunt.bus) ** 2
    return joined(shunt=shunt[["name", "bus"]].assign(b=siemens))


def _present(net: Net, *kinds: str) -> list[tuple[str, pd.DataFrame]]:
    return [(kind, live(net, kind)) for kind in kinds if len(net.get(kind, ()))]


def _drawing(table: pd.DataFrame, p: pd.Series, q: pd.Series | float) -> pd.DataFrame:
    scaling = optional(table, "scaling", 1.0)
    return table[["name", "bus"]].assign(p_set=p * scaling, q_set=q * scaling)


def _shunts(net: Net) -> pd.DataFrame:
    """At their present step, and at their bus's rated voltage."""
    shunt = live(net, "shunt")
    tabled = optional(shunt, "step_dependency_table", False)
    refuse("shunt", tabled, "step dependency tables are not supported")
    factor = shunt.step * (voltage(net, shunt.bus) / shunt.vn_kv).fillna(1) ** 2
    return shunt.assign(p_mw=shunt.p_mw * factor, q_mvar=shunt.q_mvar * factor)

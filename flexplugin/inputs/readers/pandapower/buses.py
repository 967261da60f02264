"""Buses, and the switches between them."""

import json

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from flexplugin.errors import InputError
from flexplugin.inputs.readers.pandapower.tables import Net, joined, live, optional


def read_buses(net: Net) -> pd.DataFrame:
    """Buses by pandapower's index. Those joined by ideal switches share the first one's name."""
    bus = live(net, "bus")
    if bus.empty:
        raise InputError("The pandapower network has no bus in service.")
    ideal = closed_couplers(net).query("z_ohm <= 0")
    ends = tuple(bus.index.get_indexer(ideal[end]) for end in ("bus", "element"))
    joins = sparse.coo_array((np.ones(len(ideal)), ends), (len(bus), len(bus)))
    node = pd.Series(connected_components(joins, directed=False)[1], bus.index)
    names = pd.Series(joined(bus=bus[["name"]]).index, bus.index)
    x, y = np.transpose([_position(geo) for geo in optional(bus, "geo", "")])
    return pd.DataFrame(
        {
            "name": names.groupby(node).transform("first"),
            "v_nom": bus.vn_kv,
            "x": x,
            "y": y,
            "zone": optional(bus, "zone", "").str.removesuffix(".0"),
            "v_mag_pu_set": _set_points(net, node),
            "v_mag_pu_min": optional(bus, "min_vm_pu", 0.0),
            "v_mag_pu_max": optional(bus, "max_vm_pu", np.inf),
        }
    )


def closed_couplers(net: Net) -> pd.DataFrame:
    switch = live(net, "switch")
    closed = switch.closed.astype(bool) & (switch.et == "b")
    coupler = switch[closed & switch.element.isin(live(net, "bus").index)]
    return coupler.assign(z_ohm=optional(coupler, "z_ohm", 0.0))


def _set_points(net: Net, node: pd.Series) -> pd.Series:
    held: dict[int, float] = {}
    for table in (live(net, "gen"), live(net, "ext_grid")):
        held |= dict(zip(table.bus.map(node), table.vm_pu, strict=True))
    return node.map(held).astype(float).fillna(1.0)


def _position(geo: str) -> list[float]:
    point = json.loads(geo or "null")
    return point["coordinates"][:2] if point and point["type"] == "Point" else [0.0, 0.0]

"""A pandapower network as a PyPSA one, with the limits and costs of its optimal power flow.

PyPSA's own importer loses generator limits, costs, parallel circuits and service states.
"""

import pandas as pd
import pypsa

from flexplugin.errors import listed
from flexplugin.inputs.readers.offers import SEGMENTS
from flexplugin.inputs.readers.pandapower import demand, supply
from flexplugin.inputs.readers.pandapower.buses import read_buses
from flexplugin.inputs.readers.pandapower.lines import read_lines, read_links
from flexplugin.inputs.readers.pandapower.tables import Net, optional, refuse
from flexplugin.inputs.readers.pandapower.transformers import read_transformers, star_buses
from flexplugin.inputs.readers.pypsa_files import quiet
from flexplugin.inputs.readers.system import System

_BRANCHES = ("line", "impedance", "dcline", "trafo", "trafo3w")
_KNOWN = {"bus", "controller", *_BRANCHES, *demand.KINDS, *supply.KINDS}


def read_pandapower(net: Net, segments: int = SEGMENTS) -> System:
    """Convert what is in service; a quadratic cost becomes a curve of so many segments."""
    _refuse_other_elements(net)
    notes = _controller_notes(net)
    stars = star_buses(net)
    if len(stars):
        added = stars.set_index("number").dropna(axis=1, how="all")
        net = {**net, "bus": pd.concat([net["bus"], added])}
    buses, loads = read_buses(net), demand.read_loads(net)
    tables = {
        "Line": read_lines(net),
        "Transformer": read_transformers(net, stars["number"]),
        "Link": read_links(net),
        "Load": loads,
        "ShuntImpedance": demand.read_shunts(net),
        "Generator": supply.read_generators(net, loads.p_set.abs().sum(), segments, notes),
        "StorageUnit": supply.read_storage(net),
    }
    with quiet():
        network = pypsa.Network(name=str(net.get("name") or ""))
        network.add("Carrier", sorted({"AC", "DC", *tables["Generator"].carrier} - {""}))
        kept = buses.drop_duplicates("name").set_index("name")
        network.add("Bus", kept.index, **kept)
        for component, table in tables.items():
            _add(network, component, table, buses["name"])
    return System(network, notes=notes)


def _refuse_other_elements(net: Net) -> None:
    for kind, table in net.items():
        is_element = isinstance(table, pd.DataFrame) and "in_service" in table
        if is_element and kind not in _KNOWN and not kind.startswith(("_", "res_")):
            reason = "this kind of element is not supported; replace it or take it out of service"
            refuse(kind, optional(table, "in_service", True), reason)


def _controller_notes(net: Net) -> list[str]:
    table = net.get("controller", pd.DataFrame())
    running = table.index[optional(table, "in_service", True)]
    note = f"Controller {listed(running)} is not run. Set points and taps stay as they are."
    return [note] if len(running) else []


def _add(network: pypsa.Network, component: str, table: pd.DataFrame, buses: pd.Series) -> None:
    terminals = table.columns.intersection(["bus", "bus0", "bus1"])
    table = table.assign(**{terminal: table[terminal].map(buses) for terminal in terminals})
    if component in ("Line", "Transformer"):
        table = table[table.bus0 != table.bus1]  # bridged by a closed switch: it carries nothing
    if len(table):
        network.add(component, table.index, **table)

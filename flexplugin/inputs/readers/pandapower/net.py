"""A pandapower network as a PyPSA one, with the limits and costs of its optimal power flow.

PyPSA's own importer loses generator limits, costs, parallel circuits and service states.
"""

import pandas as pd
import pypsa

from flexplugin.errors import listed
from flexplugin.inputs.readers.offers import SEGMENTS
from flexplugin.inputs.readers.pandapower import demand, supply
from flexplugin.inputs.readers.pandapower.buses import read_buses
from flexplugin.inputs.readers.pandapower.columns import refuse_other_elements, unread
from flexplugin.inputs.readers.pandapower.islands import island_notes
from flexplugin.inputs.readers.pandapower.lines import read_lines, read_links
from flexplugin.inputs.readers.pandapower.tables import Net, optional
from flexplugin.inputs.readers.pandapower.transformers import read_transformers, star_buses
from flexplugin.inputs.readers.pypsa_files import quiet
from flexplugin.inputs.readers.system import System


def read_pandapower(net: Net, segments: int = SEGMENTS) -> System:
    """Convert what is in service; a quadratic cost becomes a curve of so many segments."""
    refuse_other_elements(net)
    notes = _controller_notes(net)
    tables = _components(net, segments, notes)
    with quiet():
        network = pypsa.Network(name=str(net.get("name") or ""))
        network.add("Carrier", sorted({"AC", "DC", *tables["Generator"].carrier} - {""}))
        for component, table in tables.items():
            if len(table):
                network.add(component, table.index, **table)
    return System(network, notes=[*notes, *island_notes(tables), *_rating_notes(net), *unread(net)])


def _components(net: Net, segments: int, notes: list[str]) -> dict[str, pd.DataFrame]:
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
    placed = {kind: _placed(kind, table, buses["name"]) for kind, table in tables.items()}
    return {"Bus": buses.drop_duplicates("name").set_index("name"), **placed}


def _placed(component: str, table: pd.DataFrame, buses: pd.Series) -> pd.DataFrame:
    terminals = table.columns.intersection(["bus", "bus0", "bus1"])
    table = table.assign(**{terminal: table[terminal].map(buses) for terminal in terminals})
    # A branch that a closed switch bridges carries nothing.
    return table[table.bus0 != table.bus1] if component in ("Line", "Transformer") else table


def _controller_notes(net: Net) -> list[str]:
    table = net.get("controller", pd.DataFrame())
    running = table.index[optional(table, "in_service", True)]
    note = f"Controller {listed(running)} is not run. Set points and taps stay as they are."
    return [note] if len(running) else []


def _rating_notes(net: Net) -> list[str]:
    branches = (net[kind] for kind in ("line", "trafo", "trafo3w"))
    count = sum(optional(table, "max_loading_percent", -1.0).eq(-1).sum() for table in branches)
    note = (
        f"{count} branches have no max_loading_percent. pandapower gives them no limit; "
        "here they are held to their rating."
    )
    return [note] if count else []

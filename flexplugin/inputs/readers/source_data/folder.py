"""Assemble a system from a folder of bus.csv, branch.csv and gen.csv."""

from pathlib import Path

import pandas as pd
import pypsa
from pydantic import PositiveFloat

from flexplugin.errors import InputError
from flexplugin.inputs.readers.files import find, is_unicode
from flexplugin.inputs.readers.parse_options import ParseOptions
from flexplugin.inputs.readers.pypsa_files import quiet
from flexplugin.inputs.readers.source_data import transmission, units
from flexplugin.inputs.readers.source_data.pointers import (
    RESERVES_NOTE,
    read_pointers,
    read_profiles,
)
from flexplugin.inputs.readers.system import System
from flexplugin.inputs.readers.table import Table, read_table


class Parameters(ParseOptions):
    """The study's [system] table for this layout."""

    battery_hours: PositiveFloat = 1  # of a battery that storage.csv does not list
    series: bool = True  # read the series that come with the tables


def locate(folder: Path) -> Path | None:
    """The folder that holds bus.csv: this one, or its SourceData."""
    found = find(folder, "bus.csv") or find(folder, "SourceData/bus.csv")
    return found.parent if found else None


def read_source_data(folder: Path, parameters: Parameters) -> System:
    """The network, with the series that its pointers or its sister folders hold."""

    notes: list[str] = []

    def optional(name: str) -> Table | None:
        path = find(folder, name)
        if path and not is_unicode(path):
            notes.append(f"{name} is read as Windows-1252. If names look wrong, save it as UTF-8.")
        return read_table(path, parameters.decimal) if path else None

    def required(name: str) -> Table:
        if (table := optional(name)) is None:
            raise InputError(f"{folder} has no {name}. It needs bus.csv, branch.csv and gen.csv.")
        return table

    bus, gen, storage = required("bus.csv"), required("gen.csv"), optional("storage.csv")
    for table in (bus, gen):
        if table.cells.empty:
            raise InputError(f"{table.name} has no rows of data.")
    buses = transmission.buses(bus)
    pointers = read_pointers(folder, storage, notes) if parameters.series else []
    tables = {
        "Bus": buses,
        "Load": transmission.loads(bus),
        "Line": transmission.lines(required("branch.csv"), buses, notes),
        "Generator": units.generators(gen, buses, pointers, notes),
        "StorageUnit": units.batteries(gen, buses, storage, parameters.battery_hours, notes),
    }
    if dc_branch := optional("dc_branch.csv"):
        tables["Link"] = transmission.links(dc_branch, buses, notes)
    if find(folder, "reserves.csv"):
        notes.append(RESERVES_NOTE)
    network = _network(tables)
    network.name = (folder.parent if folder.name.lower() == "sourcedata" else folder).name
    profiles = read_profiles(network, pointers, parameters, notes)
    return System(network, profiles, notes=notes)


def _network(tables: dict[str, pd.DataFrame]) -> pypsa.Network:
    carriers = {name for table in tables.values() for name in table.get("carrier", ())}
    with quiet():
        network = pypsa.Network()
        network.add("Carrier", sorted({"AC", *carriers}))
        for component, table in tables.items():
            if not table.empty:
                network.add(component, table.index, **table)
    return network

"""Assemble a system from a folder of bus.csv, branch.csv and gen.csv."""

from pathlib import Path

import pandas as pd
import pypsa
from pydantic import PositiveFloat

from flexplugin.errors import InputError
from flexplugin.inputs.readers.files import find
from flexplugin.inputs.readers.parse_options import ParseOptions
from flexplugin.inputs.readers.pypsa_files import quiet
from flexplugin.inputs.readers.source_data import transmission, units
from flexplugin.inputs.readers.source_data.initial import with_initial_state
from flexplugin.inputs.readers.source_data.pointers import RESERVES_NOTE, read_pointers
from flexplugin.inputs.readers.source_data.series import read_files, read_profiles, unit_limits
from flexplugin.inputs.readers.source_data.sheets import Folder
from flexplugin.inputs.readers.system import System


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
    files = Folder(folder, parameters.decimal)
    notes = files.notes
    bus, gen = files.required("bus.csv"), files.required("gen.csv")
    for table in (bus, gen):
        if table.cells.empty:
            raise InputError(f"{table.name} has no rows of data.")
    buses, storage = transmission.buses(bus), files.optional("storage.csv")
    pointers = read_pointers(files, storage) if parameters.series else []
    series = read_files(pointers, parameters, notes)
    generators = units.generators(gen, buses, unit_limits(series, notes), notes)
    tables = {
        "Bus": buses,
        "Load": transmission.loads(bus),
        "Line": transmission.lines(files.required("branch.csv"), buses, notes),
        "Generator": with_initial_state(generators, files.optional("initial_status.csv"), notes),
        "StorageUnit": units.batteries(gen, buses, storage, parameters.battery_hours, notes),
    }
    if dc_branch := files.optional("dc_branch.csv"):
        tables["Link"] = transmission.links(dc_branch, buses, notes)
    if find(folder, "reserves.csv"):
        notes.append(RESERVES_NOTE)
    leftovers = files.leftovers(set(series.values))
    network = _network(tables)
    network.name = (folder.parent if folder.name.lower() == "sourcedata" else folder).name
    profiles = read_profiles(network, series, notes)
    return System(network, profiles, notes=[*notes, *leftovers])


def _network(tables: dict[str, pd.DataFrame]) -> pypsa.Network:
    carriers = {name for table in tables.values() for name in table.get("carrier", ())}
    with quiet():
        network = pypsa.Network()
        network.add("Carrier", sorted({"AC", *carriers}))
        for component, table in tables.items():
            if not table.empty:
                network.add(component, table.index, **table)
    return network

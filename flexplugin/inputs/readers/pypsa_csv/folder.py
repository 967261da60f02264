"""Build a network from the files of its folder.

PyPSA's own importer would take bus "007" for 7, "NA" for a blank and "no" for true, and would lay
a series over the snapshots whatever its rows are called. So the tables go in through `add`.
"""

import json
import tempfile
from pathlib import Path

import pandas as pd
import pypsa

from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.files import find, is_unicode, read_text
from flexplugin.inputs.readers.pypsa_csv.listing import DERIVED, Listing
from flexplugin.inputs.readers.pypsa_csv.static import add_components
from flexplugin.inputs.readers.pypsa_csv.times import set_snapshots
from flexplugin.inputs.readers.pypsa_csv.varying import add_varying
from flexplugin.inputs.readers.pypsa_files import quiet
from flexplugin.inputs.readers.system import System
from flexplugin.inputs.readers.table import read_table
from flexplugin.inputs.readers.unused import unused

_FIRST = ("Bus", "Carrier")


@quiet()
def read_pypsa_csv(folder: Path) -> System:
    if find(folder, "scenarios.csv"):
        raise InputError(f"{folder} has scenarios. Select one with n.get_scenario(name).")
    network = pypsa.Network()
    files = Listing.of(folder, network)
    paths = list(files.unread.values())
    _describe(network, files.take("network"), find(folder, "meta.json"))
    snapshots, notes = None, list[str]()
    if path := files.take("snapshots"):
        periods = read_table(file) if (file := files.take("investment_periods")) else None
        snapshots, notes = set_snapshots(network, read_table(path), periods)
    for kind in (*_FIRST, *sorted(network.all_components - {*_FIRST, *DERIVED})):
        component = network.components[kind]
        if path := files.take(component.list_name):
            notes += add_components(network, component, path)
        notes += add_varying(component, files, snapshots)
    if network.buses.empty:
        raise InputError(f"{find(folder, 'buses.csv')} has no rows.")
    read = [path for path in paths if path not in files.unread.values()]
    if guessed := [path.name for path in read if not is_unicode(path)]:
        notes.append(
            f"{listed(guessed)} is read as Windows-1252. If names look wrong, save it as UTF-8."
        )
    return System(network, notes=[*notes, *files.notes(), *unused(network)])


def _describe(network: pypsa.Network, description: Path | None, meta: Path | None) -> None:
    if description and len((table := read_table(description)).cells):
        if table.numbers("_multi_invest", 0).iloc[0]:
            _mark_as_solved_by_period(network)
        network.name = table.text("name", "").iloc[0]
    if meta:
        try:
            network.meta = dict(json.loads(read_text(meta)))
        except (json.JSONDecodeError, TypeError, ValueError):
            raise InputError(f"{meta} is not a JSON object. Mend it or remove it.") from None


def _mark_as_solved_by_period(network: pypsa.Network) -> None:
    """Only PyPSA's importer restores this mark, which tells what money its duals are in."""
    with tempfile.TemporaryDirectory() as folder:
        description = {"_multi_invest": [1], "pypsa_version": [pypsa.__version__]}
        pd.DataFrame(description).to_csv(Path(folder, "network.csv"), index=False)
        Path(folder, "buses.csv").write_text("name\n", "utf-8")
        network.import_from_csv_folder(folder)

"""The series that come with the tables: by timeseries_pointers.csv, or by Vatic's folders."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import pypsa

from flexplugin.errors import InputError
from flexplugin.inputs.forecasts.profile import Profile
from flexplugin.inputs.readers.files import find
from flexplugin.inputs.readers.names import plain
from flexplugin.inputs.readers.parse_options import ParseOptions
from flexplugin.inputs.readers.profiles import Component, Fleet
from flexplugin.inputs.readers.series import read_series
from flexplugin.inputs.readers.source_data.transmission import identifiers
from flexplugin.inputs.readers.stamps import TIME_HEADERS
from flexplugin.inputs.readers.table import Table, read_table

RESERVES_NOTE = "The tables' reserve requirements are not read: [ancillary] sets the study's."

_FORECAST, _ACTUAL = "DAY_AHEAD", "REAL_TIME"
_COMPONENTS: dict[tuple[str, str], Component] = {
    ("area", "mwload"): "Load",
    ("generator", "pmaxmw"): "Generator",
    ("generator", "pminmw"): "Generator",
    ("generator", "naturalinflow"): "Generator",
}
_FOLDERS = ("Load", "WIND", "PV", "RTPV", "Hydro", "CSP")


@dataclass
class Pointer:
    """Where the series of one zone or unit are."""

    component: Component
    name: str
    files: dict[str, Path] = field(default_factory=dict)  # by DAY_AHEAD and REAL_TIME
    must_take: bool = False
    inflow: bool = False  # heat, which may exceed what the unit can generate


def read_pointers(folder: Path, storage: Table | None, notes: list[str]) -> list[Pointer]:
    if path := find(folder, "timeseries_pointers.csv"):
        return _listed(read_table(path), folder, storage, notes)
    series = find(folder, "timeseries_data_files") or find(folder, "../timeseries_data_files")
    return [pointer for kind in _FOLDERS for pointer in _found(series, kind)] if series else []


def _listed(table: Table, folder: Path, storage: Table | None, notes: list[str]) -> list[Pointer]:
    stages = {plain(stage): stage for stage in (_FORECAST, _ACTUAL)}
    stage = table.text("Simulation").map(plain).map(stages)
    table.refuse(stage.isna(), "Simulation", f"is not {_FORECAST} or {_ACTUAL}.")
    written = table.text("Data File")
    paths = {text: find(folder, text) if text else None for text in written.unique()}
    # An inflow is listed under the name of its store, but its column under that of its unit.
    owners = (
        dict(zip(storage.text("Storage"), storage.text("GEN UID"), strict=True)) if storage else {}
    )
    names, categories = identifiers(table, "Object"), table.text("Category")
    pointers: dict[tuple[str, str], Pointer] = {}
    for line, parameter in table.text("Parameter").items():
        component = _COMPONENTS.get((plain(categories[line]), plain(parameter)))
        if plain(categories[line]) == "reserve":
            continue
        if component is None:
            raise table.error(
                line,
                f"'{parameter}' of a '{categories[line]}' cannot vary. Series are read for an "
                "Area's MW Load, and a Generator's PMax MW, PMin MW or Natural_Inflow.",
            )
        if (path := paths[written[line]]) is None:
            raise table.error(line, f"Data File '{written[line]}' does not exist.")
        name = owners.get(names[line], names[line])
        pointer = pointers.setdefault((component, name), Pointer(component, name))
        if pointer.files.setdefault(stage[line], path) != path:
            raise table.error(line, f"'{name}' already has another {stage[line]} file. Keep one.")
        pointer.must_take |= plain(parameter) == "pminmw"
        pointer.inflow |= plain(parameter) == "naturalinflow"
    if categories.map(plain).eq("reserve").any():
        notes.append(RESERVES_NOTE)
    return list(pointers.values())


def _found(series: Path, kind: str) -> list[Pointer]:
    """A pointer for each column of the files in one of Vatic's folders."""
    folder, files = find(series, kind), {}
    for path in sorted(folder.iterdir()) if folder else []:
        stage = path.name.upper()[: len(_ACTUAL)]
        if stage in (_FORECAST, _ACTUAL) and path.suffix.lower() == ".csv":
            if stage in files:
                raise InputError(f"{folder} has more than one {stage} file. Keep one.")
            files[stage] = path
    if not files:
        return []
    headers = read_table(files.get(_FORECAST) or files[_ACTUAL]).cells.columns
    component: Component = "Load" if kind == "Load" else "Generator"
    return [
        Pointer(component, name, files, kind in ("RTPV", "Hydro"), kind == "CSP")
        for name in headers
        if name and plain(name) not in TIME_HEADERS
    ]


def read_profiles(
    network: pypsa.Network, pointers: Sequence[Pointer], spelling: ParseOptions, notes: list[str]
) -> list[Profile]:
    """One profile for each pair of files."""
    pairs: dict[tuple[Component, Path | None, Path | None], list[Pointer]] = {}
    for pointer in pointers:
        files = pointer.files.get(_ACTUAL), pointer.files.get(_FORECAST)
        pairs.setdefault((pointer.component, *files), []).append(pointer)
    return [_profile(network, alike, spelling, notes) for alike in pairs.values()]


def _profile(
    network: pypsa.Network, pointers: list[Pointer], spelling: ParseOptions, notes: list[str]
) -> Profile:
    first = pointers[0]
    fleet = Fleet(network, first.component, "zone" if first.component == "Load" else None, notes)
    names = sorted(pointer.name for pointer in pointers)

    def read(path: Path) -> pd.DataFrame:
        values = read_series(path, spelling, columns=names)
        if first.inflow:
            values = values.clip(upper=fleet.sizes().reindex(values.columns), axis=1)
        return fleet.conform(values, path.name)

    paths = [first.files[stage] for stage in (_ACTUAL, _FORECAST) if stage in first.files]
    if len(paths) == 1:
        notes.append(f"{paths[0].name} is both actual and forecast, so its series are certain.")
    name = re.sub(f"(?i)^({_ACTUAL}|{_FORECAST})_", "", paths[0].stem).lower()
    forecast = read(paths[1]) if len(paths) > 1 else None
    return fleet.profile(name, read(paths[0]), forecast, interpolate=True)

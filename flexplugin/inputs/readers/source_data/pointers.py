"""Where the tables' series are: by timeseries_pointers.csv, or by Vatic's folders."""

from dataclasses import dataclass, field
from pathlib import Path

from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.files import find, read_text
from flexplugin.inputs.readers.leftovers import unread_note
from flexplugin.inputs.readers.names import plain
from flexplugin.inputs.readers.problems import Doubt
from flexplugin.inputs.readers.profiles import Component
from flexplugin.inputs.readers.source_data.sheets import Folder
from flexplugin.inputs.readers.source_data.transmission import identifiers
from flexplugin.inputs.readers.table import Table, from_text
from flexplugin.inputs.readers.time_columns import tells_time

RESERVES_NOTE = "The tables' reserve requirements are not read: [ancillary] sets the study's."

FORECAST, ACTUAL = "DAY_AHEAD", "REAL_TIME"
_COMPONENTS: dict[tuple[str, str], Component] = {
    ("area", "mwload"): "Load",
    ("generator", "pmaxmw"): "Generator",
    ("generator", "pminmw"): "Generator",
    ("generator", "naturalinflow"): "Generator",
}
_TOP_LINES = 100
_SERIES = "timeseries_data_files"
_FOLDERS = ("Load", "WIND", "PV", "RTPV", "Hydro", "CSP")


@dataclass
class Pointer:
    """Where the series of one zone or unit are."""

    component: Component
    name: str
    files: dict[str, Path] = field(default_factory=dict)  # by DAY_AHEAD and REAL_TIME
    must_take: bool = False
    inflow: bool = False  # heat, which may exceed what the unit can generate
    minimum: dict[str, Path] = field(default_factory=dict)  # the files of its PMin MW


def read_pointers(folder: Folder, storage: Table | None) -> list[Pointer]:
    root = find(folder.path, _SERIES) or find(folder.path, f"../{_SERIES}")
    if table := folder.optional("timeseries_pointers.csv"):
        pointers = _listed(table, folder.path, storage, folder.notes)
    else:
        pointers = [pointer for kind in _FOLDERS for pointer in _found(root, kind)] if root else []
    used = {path for each in pointers for path in (*each.files.values(), *each.minimum.values())}
    if root:
        left = (path for path in sorted(root.rglob("*.csv")) if path.resolve() not in used)
        # A folder stands for its files where none of them is read.
        read = {path.parent for path in used} | {root}
        names = (path.name if path.parent in read else f"{path.parent.name}/" for path in left)
        folder.notes += unread_note({_SERIES: names})
    return pointers


def series_headers(path: Path) -> list[str]:
    """The headers of a series, without those of its times."""
    top = "\n".join(read_text(path).split("\n", _TOP_LINES)[:_TOP_LINES])
    headers = from_text(top, str(path), None).cells.columns
    return [name for name in headers if name and not tells_time(name)]


def _listed(table: Table, folder: Path, storage: Table | None, notes: list[str]) -> list[Pointer]:
    stages = {plain(stage): stage for stage in (FORECAST, ACTUAL)}
    stage = table.text("Simulation").map(plain).map(stages)
    table.refuse(stage.isna(), "Simulation", f"is not {FORECAST} or {ACTUAL}.")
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
        files = pointer.minimum if plain(parameter) == "pminmw" else pointer.files
        if files.setdefault(stage[line], path) != path:
            raise table.error(line, f"'{name}' already has another {stage[line]} file. Keep one.")
        pointer.inflow |= plain(parameter) == "naturalinflow"
    if categories.map(plain).eq("reserve").any():
        notes.append(RESERVES_NOTE)
    if bare := [pointer for pointer in pointers.values() if not pointer.files]:
        which = listed((pointer.name for pointer in bare), 3)
        notes.append(Doubt(f"{which} has a series of PMin MW alone, and gives just that much."))
    for pointer in bare:
        pointer.files = pointer.minimum
    return list(pointers.values())


def _found(series: Path, kind: str) -> list[Pointer]:
    """A pointer for each column of the files in one of Vatic's folders."""
    folder, files = find(series, kind), {}
    for path in sorted(folder.iterdir()) if folder else []:
        stage = path.name.upper()[: len(ACTUAL)]
        if stage in (FORECAST, ACTUAL) and path.suffix.lower() == ".csv":
            if stage in files:
                raise InputError(f"{folder} has more than one {stage} file. Keep one.")
            files[stage] = path.resolve()
    if not files:
        return []
    headers = series_headers(files.get(FORECAST) or files[ACTUAL])
    component: Component = "Load" if kind == "Load" else "Generator"
    return [
        Pointer(component, name, files, kind in ("RTPV", "Hydro"), kind == "CSP")
        for name in headers
    ]

"""Which file of a folder holds which of PyPSA's tables."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pypsa

from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.pypsa_csv.spelling import meanings
from flexplugin.inputs.readers.unused import effective

DERIVED = ("SubNetwork", "Shape")
_GENERAL = ("network", "snapshots", "investment_periods")
_NO_TABLES = ("meta.json", "crs.json", "study.toml", "thumbs.db", "desktop.ini")
_OTHER_TABLES = (".xlsx", ".xls", ".ods", ".tsv", ".txt", ".parquet")
_MOST_NAMES = 100


@dataclass
class Listing:
    """The files that are still unread, each under PyPSA's name for it if it has one."""

    unread: dict[str, Path]

    @classmethod
    def of(cls, folder: Path, network: pypsa.Network) -> Self:
        paths = [
            path
            for path in sorted(folder.iterdir())
            if path.is_file() and path.name[0] not in ".~" and path.name.lower() not in _NO_TABLES
        ]
        known, vital = _names(network)
        tables = [path for path in paths if path.suffix.lower() == ".csv"]
        names = meanings(str(folder), [p.stem for p in tables], known, vital)
        for path in paths:
            name = path.stem.lower()
            if path.suffix.lower() in _OTHER_TABLES and name in vital - set(names.values()):
                raise InputError(f"{path} is not read. Save it as {name}.csv.")
        others = {f"./{path.name}": path for path in paths if path not in tables}
        return cls({names.get(path.stem, path.stem.lower()): path for path in tables} | others)

    def take(self, name: str) -> Path | None:
        return self.unread.pop(name, None)

    def of_component(self, component: Any) -> list[str]:
        """The attributes of which it has a file."""
        prefix = f"{component.list_name}-"
        return [name.removeprefix(prefix) for name in self.unread if name.startswith(prefix)]

    def notes(self) -> list[str]:
        names = listed([path.name for path in self.unread.values()], _MOST_NAMES)
        return [f"These files are not read as part of the network: {names}."] if names else []


def _names(network: pypsa.Network) -> tuple[dict[str, str], set[str]]:
    """PyPSA's file names with their units, and those of them that bear on the market."""
    known, vital = dict.fromkeys(_GENERAL, ""), set(_GENERAL[1:])
    for kind in network.all_components:
        component = network.components[kind]
        table, units = component.list_name, component.defaults["unit"].fillna("")
        known |= {table: ""} | {f"{table}-{name}": unit for name, unit in units.items()}
        known |= {f"{table}-{name}-pw": "" for name in units.index}
        if kind not in DERIVED:
            vital |= {table, *(f"{table}-{name}" for name in effective(component))}
    return known, vital

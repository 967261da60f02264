"""Load a study's network from whatever names it."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pypsa

from flexplugin.errors import InputError, listed
from flexplugin.readers.names import suggestion
from flexplugin.readers.pglib import read_pglib
from flexplugin.readers.pypsa_files import copy_network, read_pypsa
from flexplugin.readers.source_data.folder import Parameters, locate, read_source_data
from flexplugin.readers.system import System
from flexplugin.study.keys import checked
from flexplugin.study.paths import resolve
from flexplugin.systems import catalog


def is_built_in(source: object) -> bool:
    return isinstance(source, str) and source in catalog.NAMES


def built_in_hint(name: object) -> str:
    return (
        suggestion(name, catalog.NAMES) or f" The built-in systems are {listed(catalog.NAMES, 20)}."
    )


def load_system(source: Any, parameters: Mapping[str, Any], folder: Path, timezone: str) -> System:
    """A system that shares no network with the source. `parameters` is the [system] table."""
    if is_built_in(source):
        return catalog.build(source, parameters)
    if isinstance(source, str | os.PathLike):
        source = _existing(source, folder)
        if tables := locate(source):
            keys = {"timezone": timezone, **parameters}
            return read_source_data(tables, checked(Parameters, keys, "system"))
    if parameters:
        raise InputError(
            f"system: {listed(parameters)} has no use here. Only built-in systems and folders of "
            "bus.csv, branch.csv and gen.csv take a [system] table."
        )
    if isinstance(source, System):
        return replace(source, network=copy_network(source.network))
    if isinstance(source, Path) and source.suffix.lower() == ".json":
        return read_pglib(source)
    if isinstance(source, Path):
        return System(_read_network(source))
    if isinstance(source, pypsa.Network):
        return System(copy_network(source))
    if type(source).__name__ == "pandapowerNet":
        from flexplugin.readers.pandapower import read_pandapower  # needs the optional extra

        return read_pandapower(source)
    raise InputError(
        "network must be a PyPSA or pandapower network, a path or a built-in name, "
        f"not {type(source).__name__}."
    )


def _existing(source: str | os.PathLike[str], folder: Path) -> Path:
    try:
        return resolve(source, folder)
    except InputError as error:
        bare = Path(source).stem == str(source)
        raise InputError(f"network: {error}{built_in_hint(source) if bare else ''}") from None


def _read_network(path: Path) -> pypsa.Network:
    if (path / "buses.csv").is_file() or (path.is_file() and path.suffix.lower() == ".nc"):
        return read_pypsa(path)
    raise InputError(
        f"network: {path} is not a PyPSA .nc file, a PyPSA folder with buses.csv, "
        "a folder with bus.csv, branch.csv and gen.csv, or a pglib-uc .json file."
    )

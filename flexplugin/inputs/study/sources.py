"""Load a study's network from whatever names it."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pypsa
from pydantic import BaseModel, ConfigDict, field_validator

from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.conversion.convert import convert
from flexplugin.inputs.readers.files import find
from flexplugin.inputs.readers.matpower.case import read_matpower
from flexplugin.inputs.readers.names import suggestion
from flexplugin.inputs.readers.pandapower import read_pandapower
from flexplugin.inputs.readers.pandapower.json_file import is_pandapower, read_pandapower_json
from flexplugin.inputs.readers.pglib import read_pglib
from flexplugin.inputs.readers.pypsa_csv.folder import read_pypsa_csv
from flexplugin.inputs.readers.pypsa_files import copy_network, quiet, read_pypsa
from flexplugin.inputs.readers.source_data.folder import Parameters, locate, read_source_data
from flexplugin.inputs.readers.system import System
from flexplugin.inputs.readers.uc_jl.instance import is_uc_jl, read_uc_jl
from flexplugin.inputs.readers.unused import unused
from flexplugin.inputs.study.keys import checked
from flexplugin.inputs.study.paths import resolve
from flexplugin.inputs.systems import catalog
from flexplugin.inputs.systems.defaults import fill_commitment


class NetworkParameters(BaseModel):
    """The [system] table of a network that the user brings."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    period: int | None = None
    commitment_defaults: Any = False  # true, or the row of defaults for some carriers or units

    @field_validator("commitment_defaults")
    @classmethod
    def _true_or_table(cls, value: Any) -> Any:
        if not isinstance(value, bool | Mapping):
            raise ValueError('must be true, false or a table like { lignite = "coal" }.')
        return value


def is_built_in(source: object) -> bool:
    return isinstance(source, str) and source in catalog.NAMES


def built_in_hint(name: object) -> str:
    return (
        suggestion(name, catalog.NAMES) or f" The built-in systems are {listed(catalog.NAMES, 20)}."
    )


@quiet()
def load_system(source: Any, parameters: Mapping[str, Any], folder: Path, timezone: str) -> System:
    """A system that shares no network with the source. `parameters` is the [system] table."""
    if is_built_in(source):
        return catalog.build(source, parameters)
    if isinstance(source, str | os.PathLike):
        source = _existing(source, folder)
        if tables := locate(source):
            keys = {"timezone": timezone, **parameters}
            return read_source_data(tables, checked(Parameters, keys, "system"))
    given = checked(NetworkParameters, parameters, "system")
    system = (
        _again(source, given)
        if isinstance(source, System)
        else convert(_read(source), given.period)
    )
    notes = system.notes
    if given.commitment_defaults is not False and "commitment_defaults" not in system.applied:
        rows = {} if given.commitment_defaults is True else given.commitment_defaults
        notes = [*notes, *fill_commitment(system.network, rows)]
    return replace(system, notes=notes, applied=given.model_dump(exclude_defaults=True))


def _existing(source: str | os.PathLike[str], folder: Path) -> Path:
    try:
        return resolve(source, folder)
    except InputError as error:
        bare = Path(source).stem == str(source)
        raise InputError(f"network: {error}{built_in_hint(source) if bare else ''}") from None


def _again(system: System, given: NetworkParameters) -> System:
    """A system that was read before. What its keys did to it cannot be undone."""
    before = NetworkParameters(**system.applied)
    changed = [
        key for key in ("period", *system.applied) if getattr(given, key) != getattr(before, key)
    ]
    if changed:
        raise InputError(f"To change system.{changed[0]}, give the network again as well.")
    return replace(system, network=copy_network(system.network))


def _read(source: Any) -> System:
    if isinstance(source, Path):
        return _read_file(source)
    if isinstance(source, pypsa.Network):
        return System(copy_network(source), notes=unused(source))
    if type(source).__name__ == "pandapowerNet":
        return read_pandapower(source)
    raise InputError(
        "network must be a PyPSA or pandapower network, a path or a built-in name, "
        f"not {type(source).__name__}."
    )


def _read_file(path: Path) -> System:
    if path.is_dir() and find(path, "buses.csv"):
        return read_pypsa_csv(path)
    match path.suffix.lower() if path.is_file() else None:
        case ".nc":
            return System(network := read_pypsa(path), notes=unused(network))
        case ".m":
            return read_matpower(path)
        case ".json" | ".gz" if ".json" in map(str.lower, path.suffixes[-2:]):
            if is_pandapower(path):
                return read_pandapower_json(path)
            return read_uc_jl(path) if is_uc_jl(path) else read_pglib(path)
    if path.suffix.lower() == ".toml" or (path / "study.toml").is_file():
        raise InputError(f"network: {path} is a study. Read it with fp.Study.from_file(path).")
    raise InputError(
        f"network: {path} is not a PyPSA .nc file, a PyPSA folder with buses.csv, a MATPOWER .m "
        "file, a .json file of pandapower, pglib-uc or UnitCommitment.jl, or a folder with "
        "bus.csv, branch.csv and gen.csv."
    )

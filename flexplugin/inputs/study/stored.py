"""Keep a study's inputs beside its results, so that they can be audited anywhere."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from flexplugin.inputs.study.folder import data_files, read_folder, write_folder
from flexplugin.inputs.study.study import Study


def write_inputs(study: Study, folder: str | os.PathLike[str], **keys: Any) -> None:
    """Write network.nc, series-N.nc, portfolio-N.nc and study.json into the folder.

    `keys` take the place of those of the study's settings.
    """
    settings = study.settings.model_dump(mode="json") | keys
    write_folder(study, Path(folder), name=study.name, days=study.days, settings=settings)


def read_inputs(folder: str | os.PathLike[str]) -> Study:
    """The study that `write_inputs` stored."""
    system = read_folder(Path(folder))
    study = Study(replace(system, settings={}), **system.settings)
    study.notes = list(system.notes)
    return study


def stored_files(folder: Path) -> list[str]:
    """The names of those that `write_inputs` put there. Any others are the user's."""
    try:
        stored = json.loads((folder / "study.json").read_bytes())
        return data_files(stored["series"], stored.get("portfolios", 0))
    except (OSError, ValueError, KeyError, TypeError):
        return []

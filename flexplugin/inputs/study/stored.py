"""Keep a study's inputs beside its results, so that they can be audited anywhere."""

import os
from dataclasses import replace
from pathlib import Path

from flexplugin.inputs.study.folder import read_folder, write_folder
from flexplugin.inputs.study.study import Study


def write_inputs(study: Study, folder: str | os.PathLike[str]) -> None:
    """Write network.nc, series-N.nc, portfolio-N.nc and study.json into the folder."""
    settings = study.settings.model_dump(mode="json")
    write_folder(study, Path(folder), name=study.name, days=study.days, settings=settings)


def read_inputs(folder: str | os.PathLike[str]) -> Study:
    """The study that `write_inputs` stored."""
    system = read_folder(Path(folder))
    study = Study(replace(system, settings={}), **system.settings)
    study.notes = list(system.notes)
    return study

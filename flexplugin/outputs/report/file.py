"""report.html in a results folder: never stale, and never in the place of another's file."""

import warnings
from pathlib import Path

import pandas as pd

from flexplugin.errors import FlexpluginWarning, InputError
from flexplugin.inputs.study.study import Study
from flexplugin.outputs.report.page import page
from flexplugin.outputs.report.run import Run
from flexplugin.outputs.results.drafts import replacing
from flexplugin.outputs.results.results import Results

NAME = "report.html"
_MARK = b'<meta name="generator" content="flexplugin'


def is_report(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return _MARK in file.read(500)
    except OSError:
        return False


def require_replaceable(path: Path) -> None:
    if path.exists() and not is_report(path):
        raise InputError(f"{path} is not a flexplugin report. Move it, or choose another name.")


def write_page(run: Run, path: Path, findings: pd.DataFrame | None) -> None:
    require_replaceable(path)
    text = page(run, findings)
    with replacing(path) as draft:
        draft.write_bytes(text.encode(errors="replace"))


def discard_report(folder: Path) -> None:
    """For a run that is about to change the results that it describes."""
    if is_report(folder / NAME):
        (folder / NAME).unlink()


def leave_report(results: Results | Path, study: Study, findings: pd.DataFrame | None) -> None:
    """The last act of a run, whose results matter more than any fault here."""
    try:
        opened = results if isinstance(results, Results) else Results(results)
        write_page(Run(opened, study), opened.path / NAME, findings)
    except Exception as error:
        message = (
            f"The results are stored, but {NAME} could not be written ({error}). "
            "`flexplugin report DIR` tries again."
        )
        warnings.warn(message, FlexpluginWarning, stacklevel=3)

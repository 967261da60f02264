"""Resolve the paths that a study names."""

import os
import re
from pathlib import Path

from flexplugin.errors import InputError
from flexplugin.readers.files import find

_DATA = "FLEXPLUGIN_DATA"
_HOW_TO_GET_DATA = (
    "Download the data as the README beside the study file describes, "
    f"and set {_DATA} to the folder that holds them."
)


def resolve(path: str | os.PathLike[str], folder: Path) -> Path:
    """An existing path, from one that may be relative to the folder and hold ${VARIABLES}."""
    written = os.fspath(path)
    expanded = os.path.expanduser(re.sub(r"\$\{(\w+)\}", _variable, written))  # noqa: PTH111
    if found := find(folder, expanded):
        return found
    advice = f" {_HOW_TO_GET_DATA}" if _DATA in written else ""
    raise InputError(f"{folder / expanded}: no such file or folder.{advice}")


def _variable(found: re.Match[str]) -> str:
    name = found[1]
    if not (value := os.environ.get(name)):
        advice = _HOW_TO_GET_DATA if name == _DATA else "Set it, or write the path in full."
        raise InputError(f"The environment variable {name} is not set. {advice}")
    # A folder typed in a shell is relative to that shell, not to the study file.
    return str(Path(value).expanduser().absolute()) if found.start() == 0 else value

"""Resolve the paths that a study names."""

import glob
import os
import re
from pathlib import Path

from flexplugin.errors import InputError
from flexplugin.inputs.readers.files import find
from flexplugin.inputs.readers.formats import Part

_DATA = "FLEXPLUGIN_DATA"
_HOW_TO_GET_DATA = (
    "Download the data as the README beside the study file describes, "
    f"and set {_DATA} to the folder that holds them."
)


def resolve(path: str | os.PathLike[str], folder: Path) -> Path:
    """An existing path, from one that may be relative to the folder and hold ${VARIABLES}."""
    written = os.fspath(path)
    if found := find(folder, _expanded(written)):
        return found
    advice = f" {_HOW_TO_GET_DATA}" if _DATA in written else ""
    raise InputError(f"{folder / _expanded(written)}: no such file or folder.{advice}")


def resolve_tables(path: str | os.PathLike[str], folder: Path) -> list[Path | Part]:
    """The files that a path names. `*` is any letters, and `#` leads a sheet or a variable."""
    expanded = _expanded(os.fspath(path))
    cuts = [found.start() for found in re.finditer("#", expanded)]
    for cut in (len(expanded), *cuts):
        if files := _files(expanded[:cut], folder):
            part = expanded[cut + 1 :].strip()
            return [Part(file, part) if part else file for file in files]
    found = resolve(path, folder)
    raise InputError(f"{found} is a folder. Name a file in it, or several like *.csv.")


def _files(pattern: str, folder: Path) -> list[Path]:
    if "*" not in pattern:
        found = find(folder, pattern)
        return [found] if found and found.is_file() else []
    escaped = "*".join(map(glob.escape, re.split(r"\*+", pattern.replace("\\", "/"))))
    files = [folder / name for name in sorted(glob.glob(escaped, root_dir=folder))]  # noqa: PTH207
    # Excel leaves a ~$ file beside a workbook that is open.
    return [file for file in files if file.is_file() and not file.name.startswith("~$")]


def _expanded(written: str) -> str:
    if re.search(r"[\x00-\x1f]", written):
        raise InputError(
            f"The path {written!r} holds a backslash that was read as an escape. "
            "Write paths with / between folders."
        )
    return os.path.expanduser(re.sub(r"\$\{(\w+)\}", _variable, written))  # noqa: PTH111


def _variable(found: re.Match[str]) -> str:
    name = found[1]
    if not (value := os.environ.get(name)):
        advice = _HOW_TO_GET_DATA if name == _DATA else "Set it, or write the path in full."
        raise InputError(f"The environment variable {name} is not set. {advice}")
    # A folder typed in a shell is relative to that shell, not to the study file.
    return str(Path(value).expanduser().absolute()) if found.start() == 0 else value

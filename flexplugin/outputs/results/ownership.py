"""Make sure that a folder is ours to write, and ours alone."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from flexplugin.errors import InputError
from flexplugin.outputs.results.results import day_files

MARKER = "run.json"  # shows that the folder's inputs/ and summary.csv are ours to replace


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """The system drops the lock when its process ends, so a killed run blocks no other."""
    _require_ours(folder)
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".flexplugin.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"Another run is writing to {folder}. Wait for it to end, or choose another folder."
        ) from None
    try:
        yield
    finally:
        lock.release()


def last_run(folder: Path) -> dict[str, Any] | None:
    """What the marker holds. Other programs write files of that name too."""
    try:
        run = json.loads((folder / MARKER).read_bytes())
    except (OSError, ValueError):
        return None
    return run if isinstance(run, dict) and "inputs_hash" in run else None


def _require_ours(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Results need a folder.")
    taken = any((folder / name).exists() for name in ("inputs", "summary.csv", MARKER))
    if (taken or day_files(folder)) and last_run(folder) is None:
        raise InputError(
            f"{folder} has an inputs/, a summary.csv, a {MARKER} or case folders that are not "
            "from flexplugin. Choose another folder."
        )

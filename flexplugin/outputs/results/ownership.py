"""Make sure that a folder is ours to write, and ours alone."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from flexplugin.errors import InputError
from flexplugin.inputs.study.record import RECORD
from flexplugin.outputs.results.folder import day_files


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


def _has_record(folder: Path) -> bool:
    """It shows that inputs/ and summary.csv are ours. Other programs write a run.json too."""
    try:
        run = json.loads((folder / RECORD).read_bytes())
    except (OSError, ValueError):
        return False
    return isinstance(run, dict) and "inputs_hash" in run


def _require_ours(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Results need a folder.")
    taken = any((folder / name).exists() for name in ("inputs", "summary.csv", RECORD))
    if (taken or day_files(folder)) and not _has_record(folder):
        raise InputError(
            f"{folder} has an inputs/, a summary.csv, a {RECORD} or case folders that are not "
            "from flexplugin. Choose another folder."
        )

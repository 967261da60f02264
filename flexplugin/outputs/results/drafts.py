"""Write files so that each appears whole or not at all."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import dask

from flexplugin.outputs.results.interrupts import uninterrupted

_SUFFIX = ".partial"


def draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}{_SUFFIX}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft that takes the file's place only once it is whole."""
    with uninterrupted(), _drafting(path) as draft:
        yield draft
        _publish(draft, path)


@contextmanager
def replacing_in(folder: Path, last: str) -> Iterator[Path]:
    """A draft folder whose files move into `folder` once all are whole, `last` at the end."""
    with uninterrupted(), _drafting(folder) as draft:
        yield draft
        folder.mkdir(exist_ok=True)
        for file in sorted(draft.iterdir(), key=lambda file: file.name == last):
            _publish(file, folder / file.name)


def discard(draft: Path) -> None:
    if draft.is_dir():
        shutil.rmtree(draft, ignore_errors=True)
    with suppress(OSError):
        draft.unlink()


@contextmanager
def _drafting(path: Path) -> Iterator[Path]:
    draft = draft_of(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        discard(draft)
        with _without_cluster():
            yield draft
    except (OSError, RuntimeError) as error:  # NetCDF calls a full disk an "HDF error"
        raise OSError(
            f"Cannot write {path} ({error}). If the disk or a quota is full, make room. "
            "The finished days are stored, and the same command resumes."
        ) from error
    finally:
        discard(draft)


def _publish(draft: Path, path: Path) -> None:
    with draft.open("rb+") as file:
        os.fsync(file.fileno())  # or a power cut could leave the name without the content
    draft.replace(path)


@contextmanager
def _without_cluster() -> Iterator[None]:
    """Before each write, xarray imports `distributed` to lock the file through any open client.

    The import slows the start of a small run, and the lock would tie our files to a scheduler.
    """
    hidden = "distributed" not in sys.modules
    if hidden:
        sys.modules["distributed"] = None  # type: ignore[assignment]
    try:
        with dask.config.set(scheduler=dask.get):
            yield
    finally:
        if hidden:
            del sys.modules["distributed"]

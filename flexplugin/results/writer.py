"""Fill a results folder, without mixing runs or replacing one unasked."""

import hashlib
import json
import shutil
from datetime import date
from pathlib import Path

from flexplugin.errors import InputError
from flexplugin.results.files import FORMAT_VERSION, library_versions, replacing, write_day
from flexplugin.results.results import day_files, summary_row, summary_table
from flexplugin.running.tasks import DayResult
from flexplugin.study.fingerprint import fingerprint
from flexplugin.study.stored import write_inputs
from flexplugin.study.study import Study

_MARKER = "run.json"  # shows that the folder's inputs/ and summary.csv are ours to replace


class Writer:
    def __init__(
        self, folder: Path, study: Study, weights: dict[date, float], *, overwrite: bool
    ) -> None:
        self._folder, self._weights = folder, weights
        days = {day.isoformat(): weight for day, weight in weights.items()}
        digest = hashlib.sha256(json.dumps([fingerprint(study), days]).encode()).hexdigest()
        self._attributes = {
            "study": study.name,
            "timezone": study.settings.timezone,
            "settings": study.settings.model_dump_json(),
            "notes": "\n".join(study.notes),
            "inputs_hash": digest,
            "versions": library_versions(),
        }
        self._make_room(digest, overwrite)
        self._rows = {path: summary_row(path) for path in day_files(folder)}
        with replacing(folder / _MARKER) as draft:
            run = {"format_version": FORMAT_VERSION, "inputs_hash": digest, "days": days}
            draft.write_text(json.dumps(run, indent=2) + "\n", encoding="utf-8")
        write_inputs(study, folder / "inputs")

    def add(self, result: DayResult) -> None:
        path = self._folder / result.case / f"{result.date}.nc"
        weight = self._weights[result.date]
        write_day(path, result, weight, self._attributes)
        self._rows[path] = {"date": result.date, "case": result.case, "weight": weight}
        self._rows[path] |= result.totals
        with replacing(self._folder / "summary.csv") as draft:
            summary_table(list(self._rows.values())).to_csv(draft, index=False)

    def _make_room(self, digest: str, overwrite: bool) -> None:
        folder, stored = self._folder, day_files(self._folder)
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Results need a folder.")
        ours = [folder / "inputs", folder / "summary.csv", folder / _MARKER]
        if not _is_marker(folder / _MARKER) and (stored or any(path.exists() for path in ours)):
            raise InputError(
                f"{folder} has an inputs/, a summary.csv, a {_MARKER} or case folders that are not "
                "from flexplugin. Choose another folder."
            )
        if overwrite:
            for path in stored:
                path.unlink()
            (folder / "summary.csv").unlink(missing_ok=True)
            shutil.rmtree(folder / "inputs", ignore_errors=True)
        elif any(summary_row(path)["inputs_hash"] != digest for path in stored):
            raise InputError(
                f"{folder} holds results of other inputs, settings or days. Choose another "
                "folder, or replace them with --overwrite (overwrite=True in Python)."
            )


def _is_marker(path: Path) -> bool:
    """Other programs write files of that name too."""
    return path.is_file() and b'"inputs_hash"' in path.read_bytes()

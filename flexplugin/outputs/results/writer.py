"""Fill a results folder, without mixing runs or replacing one unasked."""

import hashlib
import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd

from flexplugin.errors import FlexpluginWarning, InputError, listed
from flexplugin.inputs.study.fingerprint import fingerprint
from flexplugin.inputs.study.stored import write_inputs
from flexplugin.inputs.study.study import Study
from flexplugin.outputs.results.drafts import discard, draft_of, replacing, replacing_in
from flexplugin.outputs.results.files import FORMAT_VERSION, library_versions, write_day
from flexplugin.outputs.results.ownership import MARKER, last_run
from flexplugin.outputs.results.results import summary_table
from flexplugin.outputs.results.stored import StoredDays, day_file
from flexplugin.simulation.cases import CASES
from flexplugin.simulation.running.tasks import DayResult

_GROWTH = 1.1  # summary.csv is rewritten when it has grown by this, which is linear work in all


class Writer:
    """For a claimed folder, in which nothing changes before `writing`."""

    def __init__(
        self, folder: Path, study: Study, chosen: pd.DataFrame, *, overwrite: bool
    ) -> None:
        self._folder, self._study, self._chosen = folder, study, chosen
        days = {day.isoformat(): weight for day, weight in chosen["weight"].to_dict().items()}
        # Days with an estimate and days without must not share a folder.
        inputs = [fingerprint(study), days, *chosen.columns.drop("weight")]
        digest = hashlib.sha256(json.dumps(inputs).encode()).hexdigest()
        self._run = {"format_version": FORMAT_VERSION, "inputs_hash": digest, "days": days}
        self._attributes = {
            "study": study.name,
            "timezone": study.settings.timezone,
            "settings": study.settings.model_dump_json(),
            "notes": "\n".join(study.notes),
            "inputs_hash": digest,
            "versions": library_versions(),
        }
        self._resumed = last_run(folder) == self._run
        self.stored = StoredDays(folder, digest, resumed=self._resumed)
        if self.stored.foreign and not overwrite:
            raise InputError(
                f"{folder} holds results of other inputs, settings or days. Choose another "
                "folder, or replace them with --overwrite (overwrite=True in Python)."
            )
        self._rows, self._summarised = dict(self.stored.rows), 0

    @contextmanager
    def writing(self) -> Iterator[None]:
        self._warn()
        self._make_room()
        if not self._resumed:
            with replacing(self._folder / MARKER) as draft:
                draft.write_text(json.dumps(self._run, indent=2) + "\n", encoding="utf-8")
        with replacing_in(self._folder / "inputs", last="study.json") as draft:
            write_inputs(self._study, draft)
        try:
            yield
        except BaseException:
            with suppress(OSError):  # the first error says more
                self._summarise()
            raise
        self._summarise()

    def add(self, result: DayResult) -> None:
        path = day_file(self._folder, result.date, result.case)
        selection = self._chosen.loc[result.date].to_dict()
        write_day(path, result, selection, self._attributes)
        self._rows[path] = {"date": result.date, "case": result.case} | selection | result.totals
        if len(self._rows) >= _GROWTH * self._summarised:
            self._summarise()

    def _summarise(self) -> None:
        if self._rows:
            with replacing(self._folder / "summary.csv") as draft:
                summary_table(list(self._rows.values())).to_csv(draft, index=False)
            self._summarised = len(self._rows)

    def _warn(self) -> None:
        if self.stored.damaged:
            names = listed(f"{path.parent.name}/{path.name}" for path in self.stored.damaged)
            message = f"{names} cannot be read. Each is renamed to *.damaged and counts as not run."
            warnings.warn(message, FlexpluginWarning, stacklevel=2)
        if others := self.stored.versions - {self._attributes["versions"]}:
            message = f"Stored days were solved with other versions, and are kept: {min(others)}."
            warnings.warn(message, FlexpluginWarning, stacklevel=2)

    def _make_room(self) -> None:
        """Before the marker changes, so that a kill leaves nothing of one run under another's."""
        folder = self._folder
        for case in CASES:
            for draft in (folder / case).glob(draft_of(Path("????-??-??.nc")).name):
                discard(draft)
        for path in self.stored.damaged:
            path.replace(path.with_name(f"{path.name}.damaged"))
        outdated = list(self.stored.foreign)
        if outdated or self.stored.damaged or not self._resumed:
            outdated.append(folder / "summary.csv")
        if not self._resumed:
            names = ("study.json", "network.nc", "series-*.nc", "portfolio-*.nc")
            outdated += [path for name in names for path in (folder / "inputs").glob(name)]
        for path in outdated:
            path.unlink(missing_ok=True)

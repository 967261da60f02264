"""What a folder already holds, sorted by whether a run can build on it."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path

from flexplugin.errors import InputError
from flexplugin.grid.state import State
from flexplugin.inputs.study.record import Record
from flexplugin.outputs.results.files import (
    FINAL_STATE,
    SCHEDULE,
    STAGE_GROUPS,
    read_day,
    read_group,
    read_state,
)
from flexplugin.outputs.results.folder import day_file, day_files, summary_row
from flexplugin.simulation.running.tasks import DayResult


class StoredDays:
    def __init__(self, folder: Path, record: Record | None, cases: Iterable[str]) -> None:
        """`record` is the folder's own. The `cases` that are about to run may have files too."""
        self._folder, self._lacking = folder, dict[Path, int]()
        self.rows: dict[Path, dict] = {}  # of the summary, for each sound file
        self.damaged: list[Path] = []  # unreadable, though the record lists them
        self.strange: list[Path] = []  # unreadable, and not ours
        for path in day_files(folder, cases):
            try:
                self.rows[path] = _whole(path)
            except (InputError, KeyError, AttributeError, ValueError):
                listed = record and path.stem in map(str, record.days)
                ours = record and (record.format_version == 1 or path.parent.name in record.cases)
                (self.damaged if listed and ours else self.strange).append(path)
        self._usable = set(self.rows)

    def keep(self, paths: Iterable[Path], record: Record) -> None:
        """Build on these alone. One that lacks draws is solved again, unless it can be reopened."""
        self.rows = {path: self.rows[path] for path in paths}
        self._usable = {path for path, row in self.rows.items() if row["draws"] >= record.draws}
        for case in record.cases:
            for block in record.blocks():
                # After a gap, a day may turn out not to follow on from the one before.
                for path in (day_file(self._folder, day, case) for day in block):
                    row = self.rows.get(path)
                    if not row or not (path in self._usable or row["design"]):
                        break
                    self._lacking[path] = max(record.draws - row["draws"], 0)
                    self._usable.add(path)

    def has(self, day: date, case: str) -> bool:
        return day_file(self._folder, day, case) in self._usable

    def lacking_draws(self, day: date, case: str) -> int:
        return self._lacking.get(day_file(self._folder, day, case), 0)

    def reopened(self, day: date, case: str) -> DayResult:
        return read_day(day_file(self._folder, day, case))

    def initial(self, day: date, case: str) -> State:
        return read_state(day_file(self._folder, day, case), "real_time", "initial")

    def final(self, day: date, case: str) -> State:
        return read_state(day_file(self._folder, day, case), FINAL_STATE, "final")


def _whole(path: Path) -> dict:
    row = summary_row(path)
    optional = {"draws": row["draws"], SCHEDULE: row["design"]}
    for group in (*STAGE_GROUPS, FINAL_STATE, *(name for name in optional if optional[name])):
        read_group(path, group)  # in full, since damage shows only where it is read
    return row

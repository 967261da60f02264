"""What a folder already holds, sorted by whether a run can build on it."""

from datetime import date
from pathlib import Path

from flexplugin.errors import InputError
from flexplugin.grid.state import State
from flexplugin.outputs.results.files import FINAL_STATE, read_group, read_state
from flexplugin.outputs.results.results import day_files, summary_row

_GROUPS = ("day_ahead", "real_time", "settlement", FINAL_STATE)


def day_file(folder: Path, day: date, case: str) -> Path:
    return folder / case / f"{day}.nc"


class StoredDays:
    """`resumed` says that the folder's last run had this hash, so unreadable files had it too."""

    def __init__(self, folder: Path, inputs_hash: str, *, resumed: bool) -> None:
        self._folder, self._hash = folder, inputs_hash
        self.rows: dict[Path, dict] = {}  # of the summary, for the sound files of these inputs
        self.versions: set[str] = set()
        self.foreign: list[Path] = []
        self.damaged: list[Path] = []
        for path in day_files(folder):
            try:
                self._admit(path)
            except (InputError, KeyError, AttributeError):
                (self.damaged if resumed else self.foreign).append(path)

    def has(self, day: date, case: str) -> bool:
        return day_file(self._folder, day, case) in self.rows

    def initial(self, day: date, case: str) -> State:
        return read_state(day_file(self._folder, day, case), "real_time", "initial")

    def final(self, day: date, case: str) -> State:
        return read_state(day_file(self._folder, day, case), FINAL_STATE, "final")

    def _admit(self, path: Path) -> None:
        row = summary_row(path)
        if row["inputs_hash"] != self._hash:
            self.foreign.append(path)
            return
        for group in (*_GROUPS, "draws") if row["draws"] else _GROUPS:
            read_group(path, group)  # in full, since damage shows only where it is read
        self.versions.add(read_group(path).attrs["versions"])
        self.rows[path] = row

"""The files of a folder of grid tables, with a record of what is read of them."""

from dataclasses import dataclass, field, fields
from pathlib import Path

import pandas as pd

from flexplugin.errors import InputError
from flexplugin.inputs.readers.files import find, is_unicode
from flexplugin.inputs.readers.leftovers import refuse_near_misses, unread_note
from flexplugin.inputs.readers.names import plain
from flexplugin.inputs.readers.table import Table, cell_text, is_blank, read_table

_TABLES = (".csv", ".tsv", ".txt", ".xls", ".xlsx", ".ods")
_NO_SLIPS = ("mttfhr",)  # RTS-GMLC's own column, one letter from MTTR Hr


@dataclass(frozen=True)
class Sheet(Table):
    """A table that remembers which columns were asked for, also of some of its rows."""

    sought: set[str] = field(default_factory=set)

    def __contains__(self, column: str) -> bool:
        if not (found := super().__contains__(column)):
            self.sought.add(column)
        return found

    def column(self, column: str) -> pd.Series:
        self.sought.add(column)
        return super().column(column)

    def unread(self) -> list[str]:
        """The columns that hold a value and were never asked for."""
        asked = set(map(plain, self.sought))
        left = [
            str(header)
            for header, cells in self.cells.items()
            if plain(header) not in asked and any(map(_holds, cells))
        ]
        absent = [name for name in self.sought if self.header(name) is None]
        refuse_near_misses(self.name, (n for n in left if plain(n) not in _NO_SLIPS), absent)
        return [header or "a column without a name" for header in left]


@dataclass
class Folder:
    path: Path
    decimal: str | None
    notes: list[str] = field(default_factory=list)
    _sheets: dict[Path, Sheet] = field(default_factory=dict)
    _absent: set[str] = field(default_factory=set)

    def optional(self, name: str) -> Sheet | None:
        if (path := find(self.path, name)) is None:
            self._absent.add(Path(name).stem)
            return None
        if not is_unicode(path):
            note = f"{name} is read as Windows-1252. If names look wrong, save it as UTF-8."
            self.notes.append(note)
        table = read_table(path, self.decimal)
        self._sheets[path] = Sheet(**{f.name: getattr(table, f.name) for f in fields(table)})
        return self._sheets[path]

    def required(self, name: str) -> Sheet:
        if (sheet := self.optional(name)) is None:
            raise InputError(
                f"{self.path} has no {name}. It needs bus.csv, branch.csv and gen.csv."
            )
        return sheet

    def leftovers(self, series: set[Path]) -> list[str]:
        """Notes on the columns and files that were not read. `series` are the series' files."""
        files = [
            path
            for path in sorted(self.path.iterdir())
            if path.suffix.lower() in _TABLES and path.resolve() not in {*self._sheets, *series}
        ]
        for path in files:
            refuse_near_misses(path, [path.stem], self._absent)
        columns = (unread_note({path.name: sheet.unread()}) for path, sheet in self._sheets.items())
        others = unread_note({"the folder, as grid tables": [path.name for path in files]})
        return [note for notes in (*columns, others) for note in notes]


def _holds(cell: object) -> bool:
    return not is_blank(cell) and cell_text(cell) not in ("0", "0.0")

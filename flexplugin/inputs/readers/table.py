"""Read a table as people and spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.files import read_text
from flexplugin.inputs.readers.limits import MOST_VALUES, require_at_most
from flexplugin.inputs.readers.names import plain, suggestion
from flexplugin.inputs.readers.numerals import decimal_mark, to_floats
from flexplugin.inputs.readers.problems import first_few, refuse
from flexplugin.inputs.readers.symbols import without_symbols

REMARKS = ("remarks", "remark", "comments", "comment", "notes", "note")
SUMS = ("total", "totals", "sum")

_DELIMITERS = ("\t", ";", "|", ",")  # the comma last: it may be a decimal mark
_SAMPLE_ROWS = 60
_MOST_LINES = 5
_PERCENTILE = re.compile(r"percentiles?|quantiles?|[pq]? ?[\d.,]+ ?%?", re.IGNORECASE)
_BLANKS = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "<na>", "nat")


@dataclass(frozen=True)
class Table:
    """Cells under their headers, by line number. Headers match in any letter case."""

    name: str  # for messages
    cells: pd.DataFrame
    delimiter: str | None = None  # none for a table that was never text
    decimal: str | None = None
    title: str = ""  # all that stands above the header

    def __contains__(self, column: str) -> bool:
        return self.header(column) is not None

    def header(self, *columns: str) -> str | None:
        """The table's own spelling of the first of these columns that it has."""
        spelled = {plain(header): header for header in self.cells.columns}
        return next((spelled[plain(name)] for name in columns if plain(name) in spelled), None)

    def require(self, *columns: str) -> None:
        """Refuse a table without these columns, even where their cells may be blank."""
        for column in columns:
            self.column(column)

    def rows(self, keep: pd.Series) -> "Table":
        return replace(self, cells=self.cells[keep])

    @property
    def unit(self) -> str:
        return "line" if self.delimiter else "row"

    def at(self, lines: Sequence[int], problem: str) -> str:
        """A message on the first of these lines, which also tells where the others are."""
        if isinstance(lines[0], float):  # rows that were unfolded from one line share its number
            lines = list(dict.fromkeys(map(int, lines)))
        word, more = self.unit, len(lines) - 1 - _MOST_LINES
        others = ", ".join(map(str, lines[1 : 1 + _MOST_LINES]))
        rest = f" and {more} more" if more > 0 else ""
        also = f" Likewise {word}{'s' * (len(lines) > 2)} {others}{rest}." if others else ""
        return f"{self.name}, {word} {lines[0]}: {problem}{also}"

    def error(self, line: int, problem: str) -> InputError:
        return InputError(self.at([line], problem))

    def refuse(self, wrong: pd.Series, column: str, problem: str) -> None:
        """Stop if any row is wrong, quoting the first one's cell in the column."""
        if len(lines := wrong.index[wrong.to_numpy(bool)]):
            cell = self.text(column)[lines[0]]
            raise InputError(self.at(lines, f"{column} '{_short(cell)}' {problem}".lstrip()))

    def text(self, column: str, default: str | None = None) -> pd.Series:
        """A column's trimmed text. With a default, the column may be absent."""
        if default is not None and column not in self:
            return pd.Series(default, index=self.cells.index, dtype=object)
        cells = self.column(column)
        return pd.Series([cell_text(cell) for cell in cells], index=cells.index, dtype=object)

    def flags(self, column: str) -> pd.Series:
        """Where a column says yes."""
        return self.text(column).str.lower().isin(["y", "yes", "t", "true", "1"])

    def numbers(self, column: str, default: float | None = None) -> pd.Series:
        """A column's numbers. With a default, cells may be blank and the column absent."""
        if default is not None and column not in self:
            return pd.Series(default, index=self.cells.index, dtype=float)
        return self.floats(self.column(column).to_frame(), default).iloc[:, 0]

    def floats(self, cells: pd.DataFrame, default: float | None = None) -> pd.DataFrame:
        """Some of this table's cells as finite numbers."""
        values, faults = self.parsed(cells, default)
        refuse(faults)
        return values

    def parsed(
        self, cells: pd.DataFrame, default: float | None = None, symbols: bool = True
    ) -> tuple[pd.DataFrame, list[str]]:
        """The cells as numbers, with NaN where they are none, and what is wrong with those.

        With `symbols`, a column of money may hold `$15`, and one of shares `40%`.
        """
        numeric = all(isinstance(kind, np.dtype) and kind.kind in "iuf" for kind in cells.dtypes)
        bare, per = without_symbols(cells, self.name) if symbols and not numeric else (cells, 1.0)
        values = self._parse(bare.to_numpy() if numeric else bare.astype(object).to_numpy()) / per
        wrong, faults = ~np.isfinite(values), []
        for column in np.flatnonzero(wrong.any(axis=0)):
            rows, header = np.flatnonzero(wrong[:, column]), cells.columns[column]
            text = cells.iloc[rows, column].astype(object).map(cell_text)
            blank = text.map(is_blank).to_numpy(bool)
            values[rows, column] = np.nan if default is None else np.where(blank, default, np.nan)
            if default is None and blank.any():
                problem = f"column '{header}' has no value. Fill it in."
                faults.append(self.at(text.index[blank], problem))
            if not blank.all():
                cell = _short(text[~blank].iloc[0])
                why = " Its symbol does not fit the column." if re.search("[$€£¥%]", cell) else ""
                problem = f"column '{header}' holds '{cell}', not a number.{why}"
                faults.append(self.at(text.index[~blank], problem))
        frame = pd.DataFrame(values, index=cells.index, columns=cells.columns)
        return frame, first_few(faults, len(faults), self.name, "columns with faulty cells")

    def _parse(self, cells: np.ndarray) -> np.ndarray:
        if cells.dtype.kind in "iuf":
            return cells.astype(float)
        if self.delimiter == "," and self.decimal != ",":
            try:
                return cells.astype(float)
            except (ValueError, TypeError):
                if not any("," in str(cell) for cell in cells.flat):
                    return to_floats(cells, ".")
        if self.delimiter is None and set(map(type, cells.flat)) <= {int, float}:
            return cells.astype(float)
        try:
            mark = self.decimal or decimal_mark(cells, self.cells.to_numpy(), self.delimiter)
        except ValueError as error:
            raise InputError(f"{self.name}: {error}") from None
        return to_floats(cells, mark)

    def column(self, column: str) -> pd.Series:
        headers = self.cells.columns
        found = [header for header in headers if plain(header) == plain(column)]
        if not found:
            hint = suggestion(column, headers) or f" It has {listed(headers)}."
            raise InputError(f"{self.name} has no column '{column}'.{hint}")
        if len(found) > 1:
            raise InputError(f"{self.name} has the column '{column}' twice. Remove one.")
        return self.cells[found[0]]


def read_table(path: Path, decimal: str | None = None) -> Table:
    """The table in a text file."""
    return from_text(read_text(path), str(path), decimal)


def from_text(text: str, name: str, decimal: str | None) -> Table:
    if (numbers := _only_numbers(text)) is not None:
        return Table(name, numbers, ",", decimal)
    try:
        delimiter = _delimiter(text)
        rows = dict(_rows(text, delimiter))
    except csv.Error as error:
        raise InputError(f"{name} is not a table: {error}. Check its quotation marks.") from None
    return from_rows(name, rows, delimiter, decimal)


def from_rows(
    name: str, rows: dict[int, list[Any]], delimiter: str | None, decimal: str | None
) -> Table:
    """The table in these rows, by line number, without its title, comments and blank columns."""
    first = dict(islice(rows.items(), _SAMPLE_ROWS))
    rows = {line: row for line, row in rows.items() if not _is_comment(row)}
    if not rows:
        raise InputError(f"{name} is empty.")
    top = _header_line(rows)
    body = {line: row for line, row in rows.items() if line > top and row != rows[top]}
    header = [cell_text(cell) for cell in rows[top]]
    if delimiter is None:  # a sheet's cells cannot slip into the wrong column
        header += [""] * (max(map(len, body.values()), default=0) - len(header))
    size = len(header)
    if wide := [line for line, row in body.items() if len(row) > size and _width(row) > size]:
        problem = (
            f"{_width(body[wide[0]])} cells under {size} headers. "
            f"Name every column, and quote any cell that holds '{delimiter}'."
        )
        raise InputError(Table(name, pd.DataFrame(), delimiter).at(wide, problem))
    require_at_most(name, len(body) * size, MOST_VALUES, "values")
    filled = [row if len(row) == size else (row + [""] * size)[:size] for row in body.values()]
    cells = pd.DataFrame(filled, index=list(body), columns=header, dtype=object)
    used = [bool(text) or any(map(cell_text, cells.iloc[:, i])) for i, text in enumerate(header)]
    title = " ".join(cell_text(cell) for line, row in first.items() if line < top for cell in row)
    return Table(name, cells.loc[:, used], delimiter, decimal, title)


def _only_numbers(text: str) -> pd.DataFrame | None:
    """The quick way through a year of 5-minute data: one header, then rows of bare numbers."""
    top, _, body = text.partition("\n")
    if "\n\n" in text or not re.fullmatch(r"[-\d][-\d.,e\n]*", body, re.ASCII):
        return None
    try:
        header = [cell.strip() for cell in next(csv.reader([top], skipinitialspace=True))]
        values = np.loadtxt(io.StringIO(body), delimiter=",", ndmin=2)
        return pd.DataFrame(values, index=range(2, len(values) + 2), columns=header)
    except (ValueError, csv.Error):
        return None


def cell_text(cell: object) -> str:
    """A cell's trimmed text. A whole number has no decimals, however it was stored."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


def is_blank(cell: object) -> bool:
    return cell_text(cell).lower() in _BLANKS


def _short(text: str) -> str:
    """A cell as a message can quote it."""
    return " ".join(text.split())[:60]


def _is_comment(row: list[Any]) -> bool:
    return str(row[0]).startswith(("# ", "##", "sep=", "```"))


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that holds anything, with its line number."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        if _width(row):
            yield reader.line_num, row


def _width(row: list[Any]) -> int:
    """The number of cells up to the last that holds anything."""
    return next((end for end in range(len(row), 0, -1) if str(row[end - 1]).strip()), 0)


def _delimiter(text: str) -> str:
    """The delimiter that Excel declares, else the first that splits most rows."""
    if declared := re.match(r'"?sep=(.)', text):
        return declared[1]
    sample = text[:1_000_000]
    split = {
        mark: list(islice((r for _, r in _rows(sample, mark) if not _is_comment(r)), _SAMPLE_ROWS))
        for mark in _DELIMITERS
    }
    counts = {mark: sum(_width(row) > 1 for row in rows) for mark, rows in split.items()}
    # A title may hold a comma, so a delimiter need not split quite the most rows.
    likely = [mark for mark, count in counts.items() if count >= 0.6 * max(counts.values())]
    # A mark that the header of an even table lacks is part of its text, as in SRID=4326;POINT.
    even = (mark for mark in likely[1:] if _is_even(split[mark], likely[0]))
    return next(even, likely[0])


def _is_even(rows: list[list[str]], rival: str) -> bool:
    """Whether the rows below any title have equally many cells, under a header without `rival`."""
    rows = list(dropwhile(lambda row: _width(row) < 3, rows))
    return len(rows) > 1 and len(set(map(len, rows))) == 1 and rival not in "".join(rows[0])


def _header_line(rows: dict[int, list[Any]]) -> int:
    """The first row that is as wide as the data: what stands above it is a title."""
    sample = dict(islice(rows.items(), _SAMPLE_ROWS))
    widths = sorted(_width(row) for row in sample.values())
    usual = widths[len(widths) // 2]
    lines = list(sample)
    enough = usual if usual < 4 else usual - 1  # the last column may have no name
    top = next(
        at
        for at, row in enumerate(sample.values())
        if _width(row) >= enough or (_is_percentiles(row) and not str(row[0])[:1].isdigit())
    )
    if top + 1 < len(lines) and _groups_columns(sample[lines[top]], sample[lines[top + 1]]):
        return lines[top + 1]
    # No header begins with a number or a date: then the data are wider than their header.
    is_data = top > 0 and re.match(r"\s*\d", str(sample[lines[top]][0]))
    # Names that are merged over their percentiles make a short row.
    merged = top > 0 and _width(sample[lines[top - 1]]) > 1 and _is_percentiles(sample[lines[top]])
    return lines[top - 1 if is_data or merged else top]


def _groups_columns(row: list[Any], below: list[Any]) -> bool:
    """Whether the row holds captions that are merged over the header below it."""
    captions, names = ([cell_text(cell) for cell in each] for each in (row, below))
    spanned = any(name and not over for over, name in zip(captions[1:], names[1:], strict=False))
    words = not any(re.match(r"[-+.]?\d", name) for name in names)
    return spanned and words and not _is_percentiles(below)


def _is_percentiles(row: list[Any]) -> bool:
    words = [text for cell in row if (text := cell_text(cell))]
    others = [word for word in words if not _PERCENTILE.fullmatch(word)]
    marked = any(re.search("[pq%]", word, re.IGNORECASE) for word in set(words) - set(others))
    return marked and len(others) <= 1 < len(words) - len(others)

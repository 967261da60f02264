"""Read a delimited table as people and spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from flexplugin.errors import InputError, listed
from flexplugin.readers.files import read_text
from flexplugin.readers.names import plain, suggestion
from flexplugin.readers.numerals import decimal_mark, to_floats

_DELIMITERS = ("\t", ";", "|", ",")  # the comma last: it may be a decimal mark
_SAMPLE_ROWS = 60
_BLANKS = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "<na>", "nat")


@dataclass(frozen=True)
class Table:
    """Cells under their headers, by line number. Headers match in any letter case."""

    name: str  # for messages
    cells: pd.DataFrame
    delimiter: str | None = None  # none for a table that was never a file
    decimal: str | None = None

    def __contains__(self, column: str) -> bool:
        return self.header(column) is not None

    def header(self, *columns: str) -> str | None:
        """The table's own spelling of the first of these columns that it has."""
        spelled = {plain(header): header for header in self.cells.columns}
        return next((spelled[plain(name)] for name in columns if plain(name) in spelled), None)

    def require(self, *columns: str) -> None:
        """Refuse a table without these columns, even where their cells may be blank."""
        for column in columns:
            self._column(column)

    def rows(self, keep: pd.Series) -> "Table":
        return replace(self, cells=self.cells[keep])

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.name}, {'line' if self.delimiter else 'row'} {line}: {problem}")

    def refuse(self, wrong: pd.Series, column: str, problem: str) -> None:
        """Stop at the first wrong row, quoting its cell in the column."""
        if wrong.any():
            line = wrong.idxmax()
            more = f" ({wrong.sum()} rows are like this.)" if wrong.sum() > 1 else ""
            raise self.error(line, f"{column} '{self.text(column)[line]}' {problem}{more}")

    def text(self, column: str, default: str | None = None) -> pd.Series:
        """A column's trimmed text. With a default, the column may be absent."""
        if default is not None and column not in self:
            return pd.Series(default, index=self.cells.index, dtype=object)
        cells = self._column(column)
        return pd.Series([cell_text(cell) for cell in cells], index=cells.index, dtype=object)

    def numbers(self, column: str, default: float | None = None) -> pd.Series:
        """A column's numbers. With a default, cells may be blank and the column absent."""
        if default is not None and column not in self:
            return pd.Series(default, index=self.cells.index, dtype=float)
        return self.floats(self._column(column).to_frame(), default).iloc[:, 0]

    def floats(self, cells: pd.DataFrame, default: float | None = None) -> pd.DataFrame:
        """Some of this table's cells as finite numbers."""
        numeric = all(dtype.kind in "iuf" for dtype in cells.dtypes)
        values = self._parse(cells.to_numpy() if numeric else cells.astype(object).to_numpy())
        for row, column in np.argwhere(~np.isfinite(values)):
            cell = str(cells.iat[row, column]).strip()
            blank = cell.lower() in _BLANKS
            if default is None or not blank:
                problem = "has no value. Fill it in." if blank else f"holds '{cell}', not a number."
                raise self.error(cells.index[row], f"column '{cells.columns[column]}' {problem}")
            values[row, column] = default
        return pd.DataFrame(values, index=cells.index, columns=cells.columns)

    def _parse(self, cells: np.ndarray) -> np.ndarray:
        if cells.dtype.kind in "iuf":
            return cells.astype(float)
        if self.delimiter in (",", None) and self.decimal != ",":
            try:
                return cells.astype(float)
            except (ValueError, TypeError):
                if not any("," in str(cell) for cell in cells.flat):
                    return to_floats(cells, ".")
        try:
            mark = self.decimal or decimal_mark(cells, self.cells.to_numpy(), self.delimiter)
        except ValueError as error:
            raise InputError(f"{self.name}: {error}") from None
        return to_floats(cells, mark)

    def _column(self, column: str) -> pd.Series:
        headers = self.cells.columns
        found = [header for header in headers if plain(header) == plain(column)]
        if not found:
            hint = suggestion(column, headers) or f" It has {listed(headers)}."
            raise InputError(f"{self.name} has no column '{column}'.{hint}")
        if len(found) > 1:
            raise InputError(f"{self.name} has the column '{column}' twice. Remove one.")
        return self.cells[found[0]]


def read_table(path: Path, decimal: str | None = None) -> Table:
    """The table in a file, without its title, comments, blank rows and blank columns."""
    text = read_text(path)
    if (numbers := _only_numbers(text)) is not None:
        return Table(str(path), numbers, ",", decimal)
    try:
        delimiter = _delimiter(text)
        rows = dict(_rows(text, delimiter))
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}. Check its quotation marks.") from None
    if not rows:
        raise InputError(f"{path} is empty.")
    top = _header_line(rows)
    header = [cell.strip() for cell in rows[top]]
    body = {line: row for line, row in rows.items() if line > top and row != rows[top]}
    for line, row in body.items():
        if _width(row) > len(header):
            raise InputError(
                f"{path}, line {line}: {_width(row)} cells under {len(header)} headers. "
                f"Name every column, and quote any cell that holds '{delimiter}'."
            )
        body[line] = (row + [""] * len(header))[: len(header)]
    cells = pd.DataFrame(list(body.values()), index=list(body), columns=header, dtype=object)
    used = [bool(name) or any(cells.iloc[:, i].map(str.strip)) for i, name in enumerate(header)]
    return Table(str(path), cells.loc[:, used], delimiter, decimal)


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


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that holds anything, with its line number."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        if _width(row) and not row[0].startswith(("# ", "##", "sep=")):
            yield reader.line_num, row


def _width(row: list[str]) -> int:
    """The number of cells up to the last that holds anything."""
    return next((end for end in range(len(row), 0, -1) if row[end - 1].strip()), 0)


def _delimiter(text: str) -> str:
    """The delimiter that Excel declares, else the first that splits most rows."""
    if declared := re.match(r'"?sep=(.)', text):
        return declared[1]
    sample = text[:1_000_000]

    def rows_split(delimiter: str) -> int:
        return sum(_width(row) > 1 for _, row in islice(_rows(sample, delimiter), _SAMPLE_ROWS))

    counts = {delimiter: rows_split(delimiter) for delimiter in _DELIMITERS}
    # A title may hold a comma, so a delimiter need not split quite the most rows.
    return next(mark for mark, count in counts.items() if count >= 0.6 * max(counts.values()))


def _header_line(rows: dict[int, list[str]]) -> int:
    """The first row that is as wide as the data: what stands above it is a title."""
    sample = dict(islice(rows.items(), _SAMPLE_ROWS))
    widths = sorted(_width(row) for row in sample.values())
    usual = widths[len(widths) // 2]
    lines = list(sample)
    enough = usual if usual < 4 else usual - 1  # the last column may have no name
    top = next(at for at, line in enumerate(lines) if _width(sample[line]) >= enough)
    # No header begins with a number or a date: then the data are wider than their header.
    is_data = top > 0 and re.match(r"\s*\d", sample[lines[top]][0])
    return lines[top - 1 if is_data else top]

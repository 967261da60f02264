"""Read one sheet of an Excel workbook as rows of cells."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.limits import MOST_BYTES, require_at_most
from flexplugin.inputs.readers.names import match, suggestion
from flexplugin.inputs.readers.table import Table, from_rows

_GLANCE = 200  # rows that tell whether a sheet holds a table


def read_sheet(raw: bytes, name: str, part: str, decimal: str | None) -> tuple[Table, str]:
    """The sheet that `part` begins with, or else the only one of numbers; and the part's rest."""
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    require_at_most(name, unpacked, MOST_BYTES, "bytes, unpacked")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of styles and extensions that it drops
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        with closing(book):
            chosen, rest = _named(book, name, part) if part else (_only(book, name), "")
            rows = dict(_rows(chosen))
    return from_rows(f"{name}#{chosen.title}", rows, None, decimal), rest


def _named(book: Any, name: str, part: str) -> tuple[Any, str]:
    titles, pieces = [each.title for each in book.worksheets], part.split("#")
    for cut in range(len(pieces), 0, -1):  # a title may hold a # itself
        if found := match([sheet := "#".join(pieces[:cut])], titles):
            return book[found[sheet]], "#".join(pieces[cut:])
    hint = suggestion(part, titles) or f" It has {listed(titles)}."
    raise InputError(f"{name} has no sheet '{part}'.{hint}")


def _only(book: Any, name: str) -> Any:
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    filled = [sheet for sheet in visible if next(_rows(sheet), None)]
    sheets = [sheet for sheet in filled if _holds_numbers(sheet)] or filled
    if not sheets:
        raise InputError(f"{name} is empty.")
    if len(sheets) > 1:
        titles = [sheet.title for sheet in sheets]
        raise InputError(
            f"{name} has the sheets {listed(titles)}. Name one after the path, like "
            f'"...xlsx#{titles[0]}".'
        )
    return sheets[0]


def _holds_numbers(sheet: Any) -> bool:
    """Whether two rows have two cells that begin with a digit, as a time and a value do."""
    counts = (
        sum(str(cell).lstrip("-")[:1].isdigit() for cell in row)
        for _, row in islice(_rows(sheet), _GLANCE)
    )
    return sum(count > 1 for count in counts) > 1


def _rows(sheet: Any) -> Iterator[tuple[int, list[Any]]]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    for number, cells in enumerate(sheet.iter_rows(), 1):
        row = [_shown(cell) for cell in cells]
        if any(str(cell).strip() for cell in row):
            yield number, row


def _shown(cell: Any) -> Any:
    """A number as it is, and anything else as the text that a CSV file would hold."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{100 * value:g}%" if cell.number_format.endswith("%") else value
    if isinstance(value, datetime) and value.year <= 1900:  # a time of day from 24:00 on
        value = value - datetime(1899, 12, 31)
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    # Filling a column down leaves times a few milliseconds off.
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):
        return f"{value + timedelta(seconds=0.5):%Y-%m-%d %H:%M:%S}"
    return str(value)

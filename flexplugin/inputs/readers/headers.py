"""Reduce a series' header, of however many rows, to a name and a percentile for each column."""

import re
from collections import Counter
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats
from flexplugin.errors import InputError
from flexplugin.inputs.readers.dates import is_stamp
from flexplugin.inputs.readers.names import plain
from flexplugin.inputs.readers.table import Table, cell_text, is_blank
from flexplugin.inputs.readers.time_columns import tells_time
from flexplugin.inputs.readers.units import split_unit

LEVELS = ("percentile", "percentiles", "percentile(%)", "quantile", "quantiles")

_MOST_ROWS = 30  # above the data
_NUMBER = r"\d+(?:[.,]\d+)?"
_MARKED = rf"[pq] ?({_NUMBER})|({_NUMBER}) ?%"
_SUFFIXED = re.compile(rf"(?:(.*?)[\s_(:-]+)?(?:{_MARKED})\)?", re.IGNORECASE)
_SUMMARY = re.compile(r"((grand )?totals?|sum|summe|mean|average|avg|(min|max)(imum)?):?", re.I)

Row = list[str]


def from_frame(frame: pd.DataFrame, name: str) -> tuple[Table, Floats]:
    """The table, and each column's percentile: NaN where it has none."""
    levels = np.full(frame.shape[1], np.nan)
    if frame.columns.nlevels > 1:
        level = _percentile_level(frame.columns, name)
        labels = pd.Series(frame.columns.get_level_values(level), dtype=object)
        levels = percentiles_of(labels, name, frame.columns.names[level]).to_numpy()
        frame = frame.droplevel(level, axis=1)
    index = frame.index
    if frame.shape[1] == np.isfinite(levels).sum() or not pd.api.types.is_numeric_dtype(index):
        keys = index.set_names(list(range(index.nlevels))).to_frame(index=False)
        keys.columns = ["" if key is None else key for key in index.names]
        frame = pd.concat([keys, frame.reset_index(drop=True)], axis=1)
        levels = np.r_[np.full(index.nlevels, np.nan), levels]
    frame = frame.set_axis([cell_text(column) for column in frame.columns], axis=1)
    return Table(name, frame.set_axis(range(1, len(frame) + 1))), levels


def from_cells(table: Table) -> tuple[Table, Floats]:
    """Likewise, without row numbers, totals and footnotes."""
    cells = _without_footer(_without_row_numbers(table.cells))
    rows = (list(map(cell_text, row)) for row in cells.iloc[:_MOST_ROWS].to_numpy())
    stack = [list(cells.columns), *takewhile(lambda row: not _is_data(row), rows)]
    if _is_data(stack[0]) and any(map(is_stamp, stack[0])):
        raise InputError(f"{table.name} has no header. Add a first row that names the columns.")
    if (at := _percentile_row(stack)) is not None:
        names, levels, depth = _two_rows(stack, at, table.name)
    else:
        depth = max((at for at, row in enumerate(stack) if _is_names(row)), default=0) + 1
        names, levels = stack[depth - 1], np.full(cells.shape[1], np.nan)
    if depth < len(stack) and _is_units(stack[depth]):
        units, depth = stack[depth], depth + 1
        names = [_with_unit(name, unit) for name, unit in zip(names, units, strict=True)]
    return replace(table, cells=cells.iloc[depth - 1 :].set_axis(names, axis=1)), levels


def split_percentiles(table: Table, levels: Floats, taken: set[str]) -> tuple[Table, Floats]:
    """Read headers like `wind P10` and `P90`, unless they are the names of components."""
    if np.isfinite(levels).any() or table.header(*LEVELS):
        return table, levels
    names, levels = list(table.cells.columns), levels.copy()
    stated = [split_unit(header) for header in names]
    found = {
        at: parts
        for at, (header, _) in enumerate(stated)
        if plain(header) not in taken and (parts := _SUFFIXED.fullmatch(header))
    }
    counts = Counter(parts[1] for parts in found.values())
    for at, parts in found.items():
        if counts[parts[1]] > 1:
            names[at] = (parts[1] or "") + (f" ({stated[at][1]})" if stated[at][1] else "")
            levels[at] = float((parts[2] or parts[3]).replace(",", "."))
    return replace(table, cells=table.cells.set_axis(names, axis=1)), levels


def percentiles_of(labels: pd.Series, name: str, header: object) -> pd.Series:
    """Labels like 10, P10 or 10% as numbers, and blanks as NaN. Quantiles may be fractions."""
    numbers = {}
    for label in labels.unique():
        found = re.fullmatch(rf"{_MARKED}|({_NUMBER})", cell_text(label), re.IGNORECASE)
        if not found and not is_blank(label):
            raise InputError(
                f"{name}: '{label}' is not a percentile. Write it like 10, P10 or 10%."
            )
        numbers[label] = float(found[found.lastindex or 0].replace(",", ".")) if found else np.nan
    levels = labels.map(numbers).astype(float)
    fractions = plain(header).startswith("quantile") and levels.max() <= 1
    return (100 * levels).round(4) if fractions else levels


def _percentile_level(columns: pd.MultiIndex, name: str) -> int:
    named = [i for i, level in enumerate(columns.names) if plain(level) in LEVELS]
    numeric = [
        i
        for i, level in enumerate(columns.levels)
        if level.dtype.kind in "iuf" or all(_is_marked(str(label)) for label in level)
    ]
    if columns.nlevels != 2 or len(named or numeric) != 1:
        raise InputError(f"{name}: its columns need two levels, one of them named 'percentile'.")
    return (named or numeric)[0]


def _without_row_numbers(cells: pd.DataFrame) -> pd.DataFrame:
    if len(cells) < 2 or cells.shape[1] < 3 or cells.columns[0] not in ("", "#", "Unnamed: 0"):
        return cells
    counted = all(re.fullmatch(r"\d{1,7}", cell_text(cell)) for cell in cells.iloc[:2, 0])
    timed = any(is_stamp(cell_text(cell)) for cell in cells.iloc[0, 1:])
    return cells.iloc[:, 1:] if counted and (timed or any(map(tells_time, cells))) else cells


def _without_footer(cells: pd.DataFrame) -> pd.DataFrame:
    end = len(cells)
    while end > 1:
        filled = [text for cell in cells.iloc[end - 1] if (text := cell_text(cell))]
        remark = len(filled) == 1 and not _is_data(filled)
        if any(map(is_stamp, filled)) or not (remark or any(map(_SUMMARY.fullmatch, filled))):
            break
        end -= 1
    return cells.iloc[:end]


def _is_data(row: Row) -> bool:
    first = next((cell for cell in row if cell), "")
    if any(plain(cell) in LEVELS for cell in row):
        return False
    if not row[0] and re.fullmatch(rf"{_NUMBER} ?%?", first) and not any(map(is_stamp, row)):
        return False  # percentiles, under or over the names
    return first[:1].isdigit() or is_stamp(first)


def _is_marked(cell: str) -> bool:
    return bool(re.fullmatch(_MARKED, cell, re.IGNORECASE))


def _is_names(row: Row) -> bool:
    filled = [cell for cell in row if not is_blank(cell)]
    if any(map(is_stamp, filled)) or _is_units(row) or len(filled) < max(len(row) - 1, 2):
        return False
    return any(map(tells_time, row)) or not any(re.fullmatch(r"[-\d.,]+", cell) for cell in row)


def _is_unit(cell: str) -> bool:
    return split_unit(f"({cell.strip('()[]')})")[1] is not None


def _is_units(row: Row) -> bool:
    units = [cell for cell in row if _is_unit(cell)]
    filled = [cell for cell in row if not is_blank(cell)]
    if any(re.fullmatch(r"[-\d.,]*\d", cell) for cell in filled) or any(map(tells_time, row)):
        return False
    dashes = set(row) - {""} == {"-"}
    return dashes or (bool(units) and len(filled) - len(units) <= 2)


def _with_unit(name: str, unit: str) -> str:
    stated = _is_unit(unit) or (name and not is_blank(unit))  # under a time, it may be a zone
    return f"{name} ({unit.strip('()[]')})" if stated else name


def _percentile_row(stack: list[Row]) -> int | None:
    """The header row that holds percentiles, if another holds the names."""
    for at, row in enumerate(stack if len(stack) > 1 else []):
        rest = [cell for cell in row if cell and plain(cell) not in LEVELS]
        if any(plain(cell) in LEVELS for cell in row):
            if rest and all(_is_marked(cell) or re.fullmatch(_NUMBER, cell) for cell in rest):
                return at
        elif at and sum(map(_is_marked, rest)) > max(1, len(rest) - 3):
            above = [cell for cell in stack[at - 1][1:] if cell]
            if (above and len(above) != len(set(above))) or len(above) < len(rest) - 1 < len(row):
                return at if above else None
    return None


def _two_rows(stack: list[Row], at: int, name: str) -> tuple[Row, Floats, int]:
    """Names, percentiles, and the number of rows that they take."""
    row = stack[at]
    label = next((cell for cell in row if plain(cell) in LEVELS), "")
    stated = [cell if _is_marked(cell) or re.fullmatch(_NUMBER, cell) else "" for cell in row]
    levels = percentiles_of(pd.Series(stated, dtype=object), name, label)
    levels = levels.mask(np.array(row) == "", levels.ffill()).to_numpy()  # merged cells
    valued = np.isfinite(levels)

    def has_names(other: int) -> bool:
        return 0 <= other < len(stack) and any(np.array(stack[other], dtype=object)[valued])

    below = has_names(at + 1) and not _is_units(stack[at + 1])
    names_at = at + 1 if below or not at else at - 1
    depth = max(at, names_at) + 1
    if depth < len(stack) and not has_names(depth):
        depth += 1  # pandas writes the index's name on a row of its own
    names, last = [], ""
    for column, is_valued in enumerate(valued):
        if is_valued:
            last = stack[names_at][column] or last  # merged cells leave blanks
        keys = [cells[column] for cells in stack[:depth] if tells_time(cells[column])]
        names.append(last if is_valued else keys[-1] if keys else "")
    return names, levels, depth

"""Read numbers with either decimal mark, and with thousands separators."""

import re
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd


def _numeral(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{separator} ']\d{{2,3}})*[{separator} ']\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_NUMERAL = {".": _numeral(".", ","), ",": _numeral(",", ".")}
_TYPESET = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2019": "'"})
_TYPESET |= {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}  # full-width forms


def to_floats(cells: np.ndarray, mark: str) -> np.ndarray:
    """The cells' values, and NaN where a cell is not a number with this decimal mark."""
    codes, distinct = pd.factorize(cells.ravel(), use_na_sentinel=False)
    values = np.array([_value(cell, mark) for cell in distinct], dtype=float)
    return values[codes].reshape(cells.shape)


def decimal_mark(cells: np.ndarray, table: np.ndarray, delimiter: str | None) -> str:
    """The decimal mark that the cells show, or else the rest of their table."""
    doubtful = [
        cell
        for cell in pd.unique(cells.ravel())
        if isinstance(cell, str) and len(_marks(cell)) == 2 and re.search("[.,]", cell)
    ]
    for scope in (cells, table) if doubtful else (cells,):
        shown = {marks: cell for cell in pd.unique(scope.ravel()) if (marks := _marks(cell))}
        if "." in shown and "," in shown:
            raise ValueError(f"'{shown['.']}' and '{shown[',']}' differ in their decimal mark.")
        if "." in shown or "," in shown:
            return "." if "." in shown else ","
    # Semicolons come from countries where a point may well separate thousands.
    doubtful = [cell for cell in doubtful if "," in cell or delimiter == ";"]
    if doubtful:
        raise ValueError(
            f"'{doubtful[0]}' may be a fraction or thousands. "
            'Name the decimal mark: decimal = "." or decimal = ",".'
        )
    return "."


def _typed(cell: object) -> str:
    """The cell in plain characters. Accountants write -25 as (25)."""
    return re.sub(r"^\( ?([\d.,][^()]*?) ?\)$", r"-\1", str(cell).translate(_TYPESET).strip())


def _marks(cell: object) -> str:
    """The decimal marks with which the cell is a number. One stored as a number shows none."""
    if not isinstance(cell, str):
        return ""
    text = _typed(cell)
    return "".join(mark for mark, numeral in _NUMERAL.items() if numeral.fullmatch(text))


def _value(cell: object, mark: str) -> float:
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        return float(cell)
    text = _typed(cell)
    if not _NUMERAL[mark].fullmatch(text):
        return np.nan
    return float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(mark, "."))

"""Cells as PyPSA's types. Its own importer takes "no" for true and "007" for 7."""

import re

import numpy as np
import pandas as pd

from flexplugin.errors import InputError
from flexplugin.inputs.readers.dates import consecutive, split_stamps, to_dates
from flexplugin.inputs.readers.table import Table

_INFINITE = re.compile(r"\s*([+\-\u2212]?)(inf|infinity|\u221e)\s*", re.IGNORECASE)
_TRUE = ("true", "1", "1.0", "yes", "y", "wahr", "vrai")
_FALSE = ("false", "0", "0.0", "no", "n", "falsch", "faux")


def numbers(table: Table, cells: pd.DataFrame, default: float | None) -> pd.DataFrame:
    """Unlike the numbers of a series of MW, these may be infinite."""
    if all(kind.kind == "f" for kind in cells.dtypes):
        return cells
    codes, distinct = pd.factorize(cells.to_numpy(object).ravel())
    found = (_INFINITE.fullmatch(str(cell)) for cell in distinct)
    signs = np.array([0 if not f else 1 if f[1] in "+" else -1 for f in found], int)
    sign = signs[codes].reshape(cells.shape)
    finite = table.floats(cells.mask(sign != 0, "0"), default)
    return finite.mask(sign > 0, np.inf).mask(sign < 0, -np.inf)


def flags(table: Table, header: str, default: bool) -> pd.Series:
    words = table.text(header).str.lower()
    table.refuse(~words.isin([*_TRUE, *_FALSE, ""]), header, "must be true or false.")
    return words.isin(_TRUE) | ((words == "") & default)


def inferred(table: Table, header: str) -> pd.Series:
    """A column that PyPSA does not know: numbers if it can be, else text."""
    text = table.text(header)
    if text.str.match(r"0\d").any() or (text == "").all():
        return text
    try:
        values = numbers(table, table.cells[[header]], np.nan).iloc[:, 0]
    except InputError:
        return text
    if (values.isna() & ~text.str.lower().isin(["", "nan"])).any():
        return text  # such as the region "NA"
    return values.astype(int) if text.str.fullmatch(r"-?\d{1,15}").all() else values


def snapshots(table: Table, header: str) -> pd.Index:
    """Times in UTC, or else the whole numbers or the words that label undated snapshots."""
    text = table.text(header)
    if text.str.fullmatch(r"\d{1,7}([.,]0+)?").all():
        return pd.Index(text.str.replace(r"[.,]0+", "", regex=True).astype(int))
    if text.str.fullmatch(r"\d{5}([.,]\d+)?").all():
        return _serial_times(table, header)
    parts = split_stamps(text)
    dotted = text.str.match(r"\d\d?\.\d\d?\.\d").all()  # never month first
    readings = [to_dates(parts["date"], day_first) for day_first in (True, dotted)]
    if all(dates.isna().all() for dates in readings) and not text.str.match(r"\d").any():
        return pd.Index(text, dtype=object)
    readings.sort(key=lambda dates: (dates.isna().sum(), not consecutive(dates)))
    best, other = readings
    table.refuse(best.isna(), header, "is not a time. Write it like 2024-01-31 13:00.")
    if other.notna().all() and consecutive(best) == consecutive(other):
        problem = "may have its day or its month first. Write it like 2024-01-31 13:00."
        table.refuse(best != other, header, problem)
    return pd.DatetimeIndex(best + parts["clock"] - parts["offset"].fillna(pd.Timedelta(0)))


def _serial_times(table: Table, header: str) -> pd.DatetimeIndex:
    """A spreadsheet's count of days. Whole numbers alone are taken for labels."""
    minutes = table.text(header).str.replace(",", ".").astype(float) * 24 * 60
    problem = "has too few decimals for a count of days. Write it like 2024-01-31 13:00."
    table.refuse((minutes - minutes.round()).abs() > 0.1, header, problem)
    times = pd.to_datetime(minutes.round().astype("int64"), unit="m", origin="1899-12-30")
    return pd.DatetimeIndex(times).as_unit("ns")

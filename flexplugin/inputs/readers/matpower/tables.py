"""A case's matrices as checked tables, whose rows count from 1."""

from typing import Any

import numpy as np
import pandas as pd

from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.matpower.columns import COLUMNS, REQUIRED
from flexplugin.inputs.readers.offers import Cost, Piecewise, Polynomial

Fields = dict[str, Any]

_ISOLATED = 4
_PIECEWISE, _POLYNOMIAL = 1, 2


def refuse(field: str, wrong: pd.Series, reason: str) -> None:
    if wrong.any():
        raise InputError(f"{field}, row {listed(wrong.index[wrong])}: {reason}.")


def table(fields: Fields, field: str) -> pd.DataFrame:
    values, names = _matrix(fields, field), COLUMNS[field].split()
    if len(values) and values.shape[1] < REQUIRED[field]:
        raise InputError(f"{field} has {values.shape[1]} columns. It needs {REQUIRED[field]}.")
    rows = pd.DataFrame(values, range(1, len(values) + 1))
    rows = rows.reindex(columns=range(len(names)), fill_value=0.0).set_axis(names, axis=1)
    refuse(field, rows.iloc[:, : REQUIRED[field]].isna().any(axis=1), "it holds NaN")
    return rows.fillna(0.0)


def connected(fields: Fields, field: str, bus: pd.DataFrame) -> pd.DataFrame:
    """A table with its buses by name, and `active` where it and they are in service."""
    rows = table(fields, field)
    ends = rows.columns.intersection(["GEN_BUS", "F_BUS", "T_BUS"])
    refuse(field, ~rows[ends].isin(list(bus.BUS_I)).all(axis=1), "its bus does not exist")
    live = rows[ends].isin(list(bus.BUS_I[in_service(bus)])).all(axis=1)
    status = rows["GEN_STATUS" if field == "gen" else "BR_STATUS"]
    return rows.assign(active=live & (status > 0), **{end: numbered(rows[end]) for end in ends})


def in_service(bus: pd.DataFrame) -> pd.Series:
    return bus.BUS_TYPE != _ISOLATED


def numbered(numbers: pd.Series) -> pd.Series:
    return numbers.map("{:.0f}".format).astype(object)


def labels(fields: Fields, field: str, rows: pd.Index) -> pd.Series:
    """The first column of a cell array that has a row for each of `rows`; blank if it is absent."""
    cells = fields.get(field) or [[""]] * len(rows)
    texts = cells[0] if len(cells) == 1 and len(rows) > 1 else [row[0] for row in cells]
    if len(texts) != len(rows):
        raise InputError(f"{field} has {len(texts)} entries for {len(rows)} rows.")
    return pd.Series([text.strip() for text in texts], rows, object)


def costs(fields: Fields, field: str, rows: pd.Index) -> pd.DataFrame:
    """`start`, `stop` and the running `cost`. Further rows price reactive power."""
    values = _matrix(fields, field)
    if len(values) not in (0, len(rows), 2 * len(rows)):
        raise InputError(f"{field} has {len(values)} rows. It needs {len(rows)}.")
    if not len(values):
        return pd.DataFrame({"start": 0.0, "stop": 0.0, "cost": None}, rows)
    running = [_cost(field, number, row) for number, row in zip(rows, values, strict=False)]
    switching = pd.DataFrame(values[: len(rows), 1:3], rows, ["start", "stop"])
    return switching.assign(cost=pd.Series(running, rows, object))


def _matrix(fields: Fields, field: str) -> np.ndarray:
    values = fields.get(field, np.empty((0, 0)))
    if not isinstance(values, np.ndarray) or values.ndim != 2:
        raise InputError(f"{field} must be a matrix of numbers.")
    return values


def _cost(field: str, number: int, row: np.ndarray) -> Cost:
    if len(row) > 3 and np.isfinite(row).all():
        model, count, terms = row[0], int(row[3]), row[4:]
        if model == _POLYNOMIAL and 0 <= count <= len(terms):
            return Polynomial(terms[:count].tolist())
        if model == _PIECEWISE and 4 <= 2 * count <= len(terms):
            mw, cost = np.unique(terms[: 2 * count].reshape(-1, 2), axis=0).T
            if len(mw) == 1:
                return Polynomial(cost.tolist())
            if np.diff(mw).all():
                return Piecewise(mw, cost)
    raise InputError(
        f"{field}, row '{number}': give model 1 with NCOST points of different MW, "
        "or model 2 with NCOST coefficients."
    )

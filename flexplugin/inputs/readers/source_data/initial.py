"""Prescient's initial_status.csv: a column for each unit, with its hours on line and its MW."""

from math import nan

import numpy as np
import pandas as pd

from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.leftovers import refuse_near_misses
from flexplugin.inputs.readers.names import match
from flexplugin.inputs.readers.source_data.sheets import Sheet

_ROUNDING = 0.05  # MW


def with_initial_state(units: pd.DataFrame, sheet: Sheet | None, notes: list[str]) -> pd.DataFrame:
    """The generators, of which those in the file begin as it says."""
    committable = units.index[units["committable"]]
    if sheet is None:
        if len(committable):
            notes.append("Every committable unit begins on line and free to stop.")
        return units
    hours, mw = _rows(sheet, committable)
    on, given = hours > 0, units.loc[hours.index]
    mw = mw.fillna(given["p_min_pu"] * given["p_nom"]).where(on)
    if len(beyond := hours.index[(mw < 0) | (mw > given["p_nom"] + _ROUNDING)]):
        raise InputError(f"{sheet.name}: the MW of {listed(beyond)} must lie within its PMax MW.")
    units = units.assign(down_time_before=0.0, p_init=mw.clip(upper=given["p_nom"]))
    units.loc[hours.index, "up_time_before"] = np.ceil(hours.clip(lower=0))
    units.loc[hours.index, "down_time_before"] = np.ceil((-hours).clip(lower=0))
    units.loc[hours.index[~on], "must_run"] = False
    notes.append("Units begin as initial_status.csv says, unless a warm-up day comes first.")
    if len(rest := committable.difference(hours.index)):
        notes.append(f"{listed(rest, 3)} are not in it, and begin on line and free to stop.")
    return units


def _rows(sheet: Sheet, committable: pd.Index) -> tuple[pd.Series, pd.Series]:
    """Hours on line, negative if off, and MW. A third row holds reactive power."""
    names = match(sheet.cells.columns, committable)
    others = sheet.cells.columns.difference(list(names))
    refuse_near_misses(sheet.name, others, committable.difference(list(names.values())))
    if not names or not 1 <= len(sheet.cells) <= 3:
        raise InputError(
            f"{sheet.name} needs the GEN UID of committable units as its header, a row of hours "
            "on line (negative if off) and, if you like, a row of MW."
        )
    cells = pd.concat([sheet.column(header) for header in names], axis=1)
    values = sheet.floats(cells, nan).rename(columns=names).reset_index(drop=True).reindex([0, 1])
    if len(unknown := values.columns[values.loc[0].fillna(0) == 0]):
        problem = f"{listed(unknown)} needs its hours on line, or negative hours if it is off."
        raise sheet.error(sheet.cells.index[0], problem)
    return values.loc[0], values.loc[1]

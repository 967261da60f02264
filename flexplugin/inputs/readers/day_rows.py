"""Unfold a table with a row for each day and a column for each time of day."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from flexplugin.errors import listed
from flexplugin.inputs.readers.layout import is_label
from flexplugin.inputs.readers.names import plain
from flexplugin.inputs.readers.request import Request
from flexplugin.inputs.readers.table import Table, is_blank
from flexplugin.inputs.readers.time_columns import TimeColumns, edge_in
from flexplugin.inputs.readers.units import split_unit

_TIME_OF_DAY = re.compile(
    r"(?P<word>h[a-z]*(?:[ _]?(?:ending|beginning))?)?[ _]?"
    r"(?P<time>\d{1,3}|\d\d?:\d\d)(?::00|\.0)? ?(?P<mark>x|\*|\(?dst\)?)?",
    re.IGNORECASE,
)
_FEWEST = 23  # columns


def unfolded(table: Table, times: TimeColumns, request: Request) -> Table | None:
    """The table with a row for each time, or None if it is not one of days."""
    cells = table.cells
    stated = {header: split_unit(header) for header in cells}
    hours = {h: found for h, (name, _) in stated.items() if (found := _TIME_OF_DAY.fullmatch(name))}
    if times.clock or len(hours) < _FEWEST or cells.columns.has_duplicates:
        return None
    if len(times.date) == 1 and _has_hours(table.text(times.date[0])):
        return None
    if all(plain(header) in request.names for header in hours):
        request.doubt(f"{table.name} has a row for each day. Its columns are read as components.")
        return None
    others = [header for header in cells if header not in hours]
    kept = [header for header in others if header in times.used or is_label(cells[header])]
    if lost := [header for header in others if header not in kept]:
        request.note(f"{table.name}: column {listed(lost)} is not read.")
    header, clocks = _clocks(list(hours.values()))
    values = cells[list(hours)].astype(object).to_numpy().ravel()
    rows = cells[kept].iloc[np.repeat(np.arange(len(cells)), len(hours))]
    unit = next(filter(None, (stated[each][1] for each in hours)), "MW")
    rows = rows.assign(**{header: np.tile(clocks, len(cells)), unit: values})
    rows.index = rows.index + np.tile(np.arange(len(hours)) / len(hours), len(cells))
    # Days differ in length, so some hours are blank. Any other blank shows as a gap.
    return replace(table, cells=rows[[not is_blank(value) for value in values]])


def _has_hours(stamps: pd.Series) -> bool:
    dates = stamps.str.replace(r"[\sT]\d\d?:.*|(?<=^\d{5})[.,]\d+", "", regex=True)
    return dates.nunique() < stamps.nunique() or bool(stamps.str.fullmatch(r"\d{10,}").any())


def _clocks(hours: list[re.Match[str]]) -> tuple[str, list[str]]:
    """A header for the times of day, which says if they are ends, and each column's time."""
    times = [found["time"] for found in hours]
    edge = edge_in(hours[0]["word"] or "")
    if ":" not in times[0]:
        header = {"end": "Hour Ending", "start": "Hour Beginning", None: "Period"}[edge]
    elif times[0].strip("0:"):  # a day that begins after midnight ends at it
        header = "Hour Ending" if times[0].endswith(":00") else "Interval Ending"
        times = [time if time.strip("0:") else "24:00" for time in times]
    else:
        header = "Time"
    marks = (" DST" if found["mark"] else "" for found in hours)
    return header, [time + mark for time, mark in zip(times, marks, strict=True)]

"""Point out what a series seems to say of its times or its unit, but not surely enough to heed."""

import re

import pandas as pd

from flexplugin.inputs.readers.layout import Layout
from flexplugin.inputs.readers.request import Request
from flexplugin.inputs.readers.table import Table
from flexplugin.inputs.readers.time_columns import TimeColumns, edge_in, zone_in
from flexplugin.inputs.readers.zones import abbreviations, zone_of

_ENDING = re.compile(r"(?i)(hour|interval|period)[ -]end(ing)?|end of (the |each )?(hour|interval)")
_OTHER_UNIT = re.compile(r"(?i)\b[kg]wh?\b")
_OTHER_ZONE = re.compile(r"\b(?!DST|EAST|WEST|LAST)[A-Z]{1,2}[SD]T\b|(?i:standard time)")


def doubt_title(layout: Layout, times: TimeColumns, request: Request) -> None:
    table, header, zone = layout.table, " ".join(times.stamp), request.spelling.timezone
    unheeded = {}
    if (found := _ENDING.search(table.title)) and not edge_in(header) and request.stamps != "end":
        counted = times.clock and table.text(times.clock).str.isdigit().all()
        if not counted:
            unheeded[found[0]] = 'its times are read as starts. Set stamps = "end" if they are ends'
    if request.zone_assumed and not (times.zone or zone_in(header)):
        label = _zone_hinted(f"{header} {table.title}")
        if label and zone_of(label, zone) != zone and label not in abbreviations(zone):
            unheeded[label] = f"times with no offset are read in {zone}. Give its entry a timezone"
    if (found := _OTHER_UNIT.search(table.title)) and not (layout.unit or layout.values[0].unit):
        unheeded[found[0]] = "its values are read as MW. State the unit in each header"
    for words, reading in unheeded.items():
        request.doubt(f"{table.name} says '{words}' at its top, but {reading}.")


def doubt_unzoned(table: Table, times: TimeColumns, request: Request) -> None:
    """NetCDF's convention is UTC, but xarray writes a local clock's times in the same way."""
    zone = request.spelling.timezone
    zoned = any(isinstance(kind, pd.DatetimeTZDtype) for kind in table.cells.dtypes)
    if request.zone_assumed and zone != "UTC" and not zoned and not zone_in(times.stamp[0]):
        request.doubt(
            f"{table.name} states no time zone, so its times are read in {zone}. "
            "Give its entry a timezone, such as UTC, to settle that."
        )


def _zone_hinted(text: str) -> str | None:
    if len(label := zone_in(text) or "") > 2:  # CT is a turbine too
        return label
    return found[0] if (found := _OTHER_ZONE.search(text)) else None

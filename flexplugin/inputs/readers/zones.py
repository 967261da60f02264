"""The time zone that a header, a stamp or a column of zones states."""

import re
from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from flexplugin.inputs.readers.names import plain
from flexplugin.inputs.readers.parse_options import zone_names

_HOURS = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "AEST": 10},
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}
_PREVAILING = {
    **dict.fromkeys(("ET", "EPT", "EST/EDT"), "America/New_York"),
    **dict.fromkeys(("CT", "CPT", "CST/CDT"), "America/Chicago"),
    **dict.fromkeys(("MT", "MPT", "MST/MDT"), "America/Denver"),
    **dict.fromkeys(("PT", "PPT", "PST/PDT"), "America/Los_Angeles"),
    "CET/CEST": "Europe/Brussels",
}
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d\d??):?(\d\d)?", re.IGNORECASE)
_LETTERS = "|".join(sorted({*_HOURS, *_PREVAILING} - {"Z"}, key=len, reverse=True))
ZONE = re.compile(
    rf"(?<![a-z])(?:(?:utc|gmt)\s*[+-]\d\d?:?(?:\d\d)?|(?:{_LETTERS})(?!\d)"
    r"|(?:africa|america|asia|australia|europe|pacific|us|etc)/[\w+/-]+)(?![a-z])",
    re.IGNORECASE,
)


@cache
def abbreviations(zone: str) -> dict[str, timedelta | None]:
    """What a zone calls its winter and its summer time, with their offsets from UTC."""
    if zone not in zone_names():
        return {}
    seasons = (datetime(2024, month, 1, tzinfo=ZoneInfo(zone)) for month in (1, 7))
    return {str(season.tzname()): season.utcoffset() for season in seasons}


def offset_of(label: str, zone: str) -> timedelta | None:
    """The offset from UTC of `-06:00` or `CST`. China has a CST too, so `zone` goes first."""
    label = plain(label).upper().replace("\u2212", "-")
    if found := _OFFSET.fullmatch(label):
        return int(f"{found[1]}1") * timedelta(hours=int(found[2]) % 24, minutes=int(found[3] or 0))
    if label in abbreviations(zone):
        return abbreviations(zone)[label]
    return timedelta(hours=_HOURS[label]) if label in _HOURS else None


def zone_of(label: str, zone: str) -> str | None:
    """The zone that a label means, as pandas spells it, or None if it means none."""
    if (offset := offset_of(label, zone)) is None:
        named = (name for name in zone_names() if name.lower() == label.lower())
        return _PREVAILING.get(label.upper()) or next(named, None)
    hours, minutes = divmod(abs(offset) // timedelta(minutes=1), 60)
    return f"UTC{'-' if offset.days < 0 else '+'}{hours:02}:{minutes:02}" if offset else "UTC"

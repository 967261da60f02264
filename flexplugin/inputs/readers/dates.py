"""Read the usual spellings of a date and a time of day."""

import re
from datetime import datetime

import pandas as pd

from flexplugin.inputs.readers.zones import offset_of

_STAMP = re.compile(
    r"""(?P<date>\d{8}|(?:[a-z]+\W+)?\w+\W+\w+\W+\d{1,4}\.?)
    (?:(?:[\s,_]+|T|(?<=^\d{8}))(?P<hour>\d{1,2})
        (?:[:.h]?(?P<minute>\d{2})(?:[:.]?(?P<second>\d{2}(?:\.\d+)?))?|(?=\s*[ap]\.?m)|(?<=T\d\d))
        \s*(?:(?P<half>[ap])\.?m\.?)?
        \s*(?P<zone>z|(?:utc|gmt)?[+-]\d{1,2}(?::?\d{2})?|[a-z]{3,4})?
    )?""",
    re.VERBOSE | re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)", re.IGNORECASE)
_NAMED = [
    f"{a} {b} {y}" for m in ("%b", "%B") for a, b in (("%d", m), (m, "%d")) for y in ("%Y", "%y")
]
_CLEAR = ("%Y %m %d", "%Y%m%d", "%Y %b %d", *_NAMED)
_ORDERED = {True: ("%d %m %Y", "%d %m %y"), False: ("%m %d %Y", "%m %d %y")}


def is_stamp(text: str) -> bool:
    """Whether the text is a date, with or without a time of day."""
    found = _STAMP.fullmatch(text)
    return bool(found and (_date(found["date"], True) or _date(found["date"], False)))


def split_stamps(stamps: pd.Series, zone: str = "UTC", hours: int = 24) -> pd.DataFrame:
    """Each stamp's `date` as text, `clock` since midnight, `offset` from UTC and `repeated` flag.

    The date is missing where the stamp cannot be read, and the offset where it has none. `zone`
    tells what an abbreviation like CST means, and a day has at most `hours`.
    """
    codes, distinct = pd.factorize(stamps)  # a long table repeats each stamp many times
    return _split(pd.Series(distinct, dtype=object), zone, hours).iloc[codes].set_axis(stamps.index)


def _split(stamps: pd.Series, zone: str, hours: int) -> pd.DataFrame:
    found = [_STAMP.fullmatch(stamp) for stamp in stamps]
    parts = pd.DataFrame(
        [stamp.groups() if stamp else (None,) * _STAMP.groups for stamp in found],
        index=stamps.index,
        columns=list(_STAMP.groupindex),
        dtype=object,
    )
    hour, minute, second = (
        parts[name].astype(float).fillna(0) for name in ("hour", "minute", "second")
    )
    twelve_hour = parts["half"].notna()
    valid = (minute < 60) & (second < 60) & ~(twelve_hour & (hour > 12))
    hour = hour.mask(twelve_hour, hour % 12 + 12 * parts["half"].isin(["p", "P"]))
    seconds = (3600 * hour + 60 * minute + second).round()
    labels = parts["zone"]
    offsets = pd.to_timedelta(
        labels.map({one: offset_of(one, zone) for one in labels.dropna().unique()})
    )
    repeated = labels.isin(["DST", "dst"])  # ERCOT's mark on the second pass of an hour
    valid &= labels.isna() | offsets.notna() | repeated
    return pd.DataFrame(
        {
            "date": parts["date"].where(valid & (seconds <= 3600 * hours)),
            "clock": seconds * pd.Timedelta(seconds=1),
            "offset": offsets,
            "repeated": repeated,
        }
    )


def to_dates(dates: pd.Series, day_first: bool) -> pd.Series:
    """Midnight of each date, or NaT where it is none in this order of day and month."""
    known = {text: _date(text, day_first) for text in dates.dropna().unique()}
    return pd.to_datetime(dates.map(known)).astype("datetime64[ns]")


def _date(text: str, day_first: bool) -> datetime | None:
    words = " ".join(re.findall(r"[^\W_]+", _WEEKDAY.sub("", text)))
    for layout in (*_CLEAR, *_ORDERED[day_first]):
        try:
            date = datetime.strptime(words, layout)
        except ValueError:
            continue
        if 1900 <= date.year <= 2200:
            return date
    return None


def consecutive(dates: pd.Series) -> bool:
    return bool(dates.max() - dates.min() == (dates.nunique() - 1) * pd.Timedelta(days=1))

"""A table of past events, checked and reduced to arrays."""

import warnings
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.errors import FlexpluginWarning, InputError, listed
from flexplugin.inputs.readers.names import plain

DIRECTIONS = ("up", "down")
HOURS = 24
_REQUIRED = ("asset", "time", "asked", "delivered")


@dataclass(frozen=True)
class History:
    """An event is one clock hour in one direction. A call is one asset's part in an event."""

    assets: pd.Index
    kinds: pd.Index
    kind: Ints  # by asset; the rest are by call
    asset: Ints
    event: Ints
    day: Ints
    direction: Ints
    hour: Ints
    asked: Floats  # MW, positive in both directions
    delivered: Floats  # MW in the direction asked
    share: Floats  # their ratio, kept within 0 to 1

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.assets), len(DIRECTIONS), HOURS

    @property
    def slot(self) -> Ints:
        """Each call's place in a flattened array by asset, direction and hour."""
        return np.ravel_multi_index((self.asset, self.direction, self.hour), self.shape)

    def total(self, values: Floats | None = None) -> Floats:
        """The sum over calls, or else their count, by asset, direction and hour."""
        return np.bincount(self.slot, values, int(np.prod(self.shape))).reshape(self.shape)


def read_history(events: pd.DataFrame) -> History:
    table = _columns(events)
    asset, assets = _names(table["asset"])
    kind, kinds = _kinds(table, asset, assets)
    asked, delivered = _megawatts(table["asked"]), _megawatts(table["delivered"])
    _refuse(table["asked"], asked == 0, "asks for nothing. Leave out assets that were not called.")
    _check_signs(asked, delivered)
    rows = _clock(table["time"]).assign(
        asset=asset,
        direction=(asked < 0).astype(int),
        asked=np.abs(asked),
        delivered=delivered * np.sign(asked),
    )
    repeated = rows.duplicated(["asset", "instant"]).to_numpy()
    _refuse(table["asset"], repeated, "has an earlier row at the same time. Keep one of them.")
    calls = rows.groupby(["start", "direction", "day", "hour", "asset"], as_index=False)[
        ["asked", "delivered"]
    ].mean()
    by_call = ("asset", "day", "direction", "hour", "asked", "delivered")
    return History(
        assets=assets,
        kinds=kinds,
        kind=kind,
        event=calls.groupby(["start", "direction", "hour"]).ngroup().to_numpy(),
        share=(calls["delivered"] / calls["asked"]).clip(0, 1).to_numpy(),
        **{key: calls[key].to_numpy() for key in by_call},
    )


def _columns(events: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(events, pd.DataFrame):
        raise InputError(f"Give the events as a DataFrame, not a {type(events).__name__}.")
    known = {plain(name): name for name in (*_REQUIRED, "kind")}
    table = events.rename(columns=lambda header: known.get(plain(str(header)), header))
    if missing := [name for name in _REQUIRED if name not in table.columns]:
        raise InputError(
            f"The events lack the column {listed(missing)}. They need {listed(_REQUIRED)}, "
            f"and have {listed(events.columns, 10) or 'none'}."
        )
    table = table.loc[:, table.columns.isin(known.values())]
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()]
        raise InputError(f"The events have the column {listed(twice)} twice. Keep one.")
    if table.empty:
        raise InputError("The events have no rows. Give one for each asset in each event.")
    return table


def _refuse(column: pd.Series, wrong: Bools, problem: str) -> None:
    if wrong.any():
        first, others = wrong.argmax(), wrong.sum() - 1
        raise InputError(
            f"Events, row {column.index[first]}: {column.name} '{column.iloc[first]}' {problem}"
            + (f" Other such rows: {others}." if others else "")
        )


def _names(column: pd.Series) -> tuple[Ints, pd.Index]:
    """Each row's place among the sorted names, and those names."""
    written, spellings = pd.factorize(column)
    trimmed = pd.Index([str(name).strip() for name in spellings])
    blank = (written < 0) | np.isin(written, np.flatnonzero(trimmed == ""))
    _refuse(column, blank, "is blank. Fill it in.")
    codes, names = pd.factorize(trimmed, sort=True)
    return codes[written], names.rename(column.name)


def _kinds(table: pd.DataFrame, asset: Ints, assets: pd.Index) -> tuple[Ints, pd.Index]:
    if "kind" not in table:
        return np.zeros(len(assets), dtype=int), pd.Index(["all"], name="kind")
    codes, kinds = _names(table["kind"])
    kind = codes[np.unique(asset, return_index=True)[1]]
    _refuse(table["asset"], kind[asset] != codes, "has another kind in an earlier row. Give one.")
    return kind, kinds


def _megawatts(column: pd.Series) -> Floats:
    if column.dtype.kind in "bmMc":
        raise InputError(f"The events' '{column.name}' is of type {column.dtype}. Give MW.")
    values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    _refuse(column, ~np.isfinite(values), "is not a number. Give MW, or leave the row out.")
    return values


def _check_signs(asked: Floats, delivered: Floats) -> None:
    for direction, sign in zip(DIRECTIONS, (1, -1), strict=True):
        if delivered[asked * sign > 0].sum() * sign < 0:
            warnings.warn(
                f"On the whole, assets that were called {direction} moved the other way, which "
                "counts as no delivery. Give 'delivered' the sign of 'asked' where they complied.",
                FlexpluginWarning,
                stacklevel=4,
            )


def _clock(column: pd.Series) -> pd.DataFrame:
    """Each row's instant, the start of its hour, and the day and hour that its stamp shows."""
    codes, written = pd.factorize(column)
    stamps = [_stamp(value) for value in written]
    readable = np.array([stamp is not None for stamp in stamps] + [False])  # the last: blanks
    _refuse(column, ~readable[codes], "is not a time. Write it like 2024-01-31 13:00.")
    times = [stamp for stamp in stamps if stamp is not None]
    zoned = np.array([time.tzinfo is not None for time in times])
    if zoned.any():
        _refuse(column, ~zoned[codes], "has no UTC offset, but other rows do. Add it.")
    instant = pd.to_datetime(times, utc=True).tz_convert(None)
    local = pd.DatetimeIndex([time.replace(tzinfo=None) for time in times])
    clock = {
        "instant": instant,
        "start": instant - (local - local.floor("h")),
        "day": pd.factorize(local.normalize(), sort=True)[0],
        "hour": local.hour,
    }
    return pd.DataFrame(clock).iloc[codes].reset_index(drop=True)


def _stamp(value: object) -> datetime | None:
    if isinstance(value, datetime):
        return value
    # ISO 8601 alone, since 01/02/2024 has two readings. A bare date tells no hour.
    if isinstance(value, str) and ":" in value:
        try:
            return datetime.fromisoformat(value.strip())
        except ValueError:
            return None
    return None

"""Spread snapshots of several hours over single hours."""

import numpy as np
import pandas as pd
import pypsa

from flexplugin.errors import listed
from flexplugin.inputs.readers.conversion.frames import SET_LEVEL, count_in_steps, take_snapshots

_HOUR, _DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)


def fill_leap_days(network: pypsa.Network) -> list[str]:
    """Planning models leave out 29 February, so that every year has 8,760 hours."""
    times = network.snapshots
    if not _is_dated(times):
        return []
    days = times.normalize()
    before = days[:-1][(days[1:] - days[:-1] == 2 * _DAY) & ((days[:-1] + _DAY).day == 29)]
    repeated = np.flatnonzero(days.isin(before[before.month == 2]))
    if not len(repeated):
        return []
    filled = times.append(times[repeated] + _DAY)
    rows = np.append(np.arange(len(times)), repeated)[filled.argsort()]
    take_snapshots(network, rows, filled.sort_values())
    return ["The network leaves out 29 February, so that day repeats the 28th."]


def make_hourly(network: pypsa.Network) -> list[str]:
    hours = _lengths(network)
    if hours is None or (hours == 1).all():
        return []
    rows = np.repeat(np.arange(len(hours)), hours)
    take_snapshots(network, rows, pd.date_range(network.snapshots[0], periods=len(rows), freq="h"))
    network.snapshot_weightings = network.snapshot_weightings.div(hours[rows], axis=0)
    if hours.min() < hours.max():
        return [
            f"Snapshots of {hours.min()} to {hours.max()} hours are held through each of their "
            "hours. Ramp limits and minimum times count in hours."
        ]
    count_in_steps(network, hours[0])
    return [
        f"Snapshots of {hours[0]} hours are held through each of their hours. As in PyPSA, the "
        f"network's ramp limits and minimum times are per {hours[0]} hours."
    ]


def levels_within_hours(network: pypsa.Network) -> list[str]:
    """The day-ahead market knows stored energy only at the end of each hour."""
    levels, times = network.storage_units_t[SET_LEVEL], network.snapshots
    if levels.empty or not _is_dated(times):
        return []
    ends = times + (times[1:] - times[:-1]).min()
    within = levels[ends != ends.floor("h")].notna().any()
    sentence = (
        f"StorageUnit {listed(within.index[within])}: a {SET_LEVEL} within an hour does not bind "
        "the day-ahead market, and binds real time only if one of its steps ends then."
    )
    return [sentence] if within.any() else []


def _is_dated(times: pd.Index) -> bool:
    return isinstance(times, pd.DatetimeIndex) and len(times) > 1 and times.is_monotonic_increasing


def _lengths(network: pypsa.Network) -> np.ndarray | None:
    """Each snapshot's whole hours. None where the snapshots are shorter, or may have gaps."""
    times = network.snapshots
    if not _is_dated(times):
        return None
    spacing = ((times[1:] - times[:-1]) / _HOUR).to_numpy()
    stated = network.snapshot_weightings["stores"].to_numpy(float)
    if np.allclose(stated[:-1], spacing) and np.ptp(spacing):
        hours = stated  # segments, whose weighting shows that each lasts until the next
    elif not np.ptp(spacing):
        hours = np.full(len(times), spacing[0])
    else:
        return None
    whole = hours.round()
    return whole.astype(int) if np.allclose(hours, whole) and whole.min() >= 1 else None

"""A few days that stand for all, by two steps of k-means."""

import math
import warnings
from itertools import pairwise

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans
from threadpoolctl import threadpool_limits

from flexplugin.arrays import Floats, Ints
from flexplugin.errors import FlexpluginWarning, InputError
from flexplugin.inputs.forecasts.checks import check_table
from flexplugin.inputs.forecasts.forecasts import Forecasts
from flexplugin.inputs.forecasts.regression import ratio
from flexplugin.inputs.forecasts.series import HOUR, Series, TimeAxis

BLOCKS = 12  # each has one fit, as a fit for every day would take a minute
TIE_BREAK = 1e-3


def characteristic_days(
    forecasts: Forecasts,
    number: int | tuple[int, int],
    *,
    certain_net_load: pd.Series | None = None,
) -> pd.DataFrame:
    """Choose local days: `date`, `weight`, `day_ahead_cluster` and `real_time_cluster`.

    `number` is how many, or the clusters of the first step and those within each of them.
    `certain_net_load` is MW by UTC time that no profile covers.
    """
    first, total = _counts(number)
    net_load = hourly_net_load(forecasts, certain_net_load)
    dates, day_ahead, real_time = _features(net_load)
    # Days that differ in no error, as when all is certain, still differ in net load.
    features = np.hstack([real_time, TIE_BREAK * day_ahead])

    rows = []
    with threadpool_limits(1):  # sums in a fixed order, so that ties fall the same way
        outer = _clusters(day_ahead, first)
        groups = [np.flatnonzero(outer == label) for label in range(outer.max() + 1)]
        counts = _allot(total, groups, features)
        for label, (group, count) in enumerate(zip(groups, counts, strict=True)):
            inner = _clusters(features[group], count)
            for sublabel in range(inner.max() + 1):
                days = group[inner == sublabel]
                rows.append((dates[days[_nearest(features[days])]], len(days), label, sublabel))
    if len(rows) < total:
        warnings.warn(
            f"{total} characteristic days were asked for, but the series hold only "
            f"{len(rows)} that differ.",
            FlexpluginWarning,
            stacklevel=2,
        )
    columns = ["date", "weight", "day_ahead_cluster", "real_time_cluster"]
    return pd.DataFrame(sorted(rows), columns=columns)


def _counts(number: int | tuple[int, int]) -> tuple[int, int]:
    """The clusters of the first step, and the days in all."""
    match number:
        case int() | np.integer() if number > 0:
            return math.ceil(math.sqrt(number)), int(number)
        case (int() as first, int() as second) if first > 0 and second > 0:
            return first, first * second
    raise InputError(
        f"The number of characteristic days is {number!r}. Give a positive whole number or a pair."
    )


def hourly_net_load(forecasts: Forecasts, certain: pd.Series | None) -> pd.DataFrame:
    """Hourly net load as in `Forecasts.net_load`, over whole local days, with the local `date`."""
    spans = [forecasts.span] if forecasts.span else []
    added = None if certain is None else _series(certain)
    if added is not None:
        spans.append((added.grid.start, added.grid.end))
    if not spans:
        raise InputError("Characteristic days need a series of load or generation over time.")
    start, end = max(span[0] for span in spans), min(span[1] for span in spans)
    midnights = _midnights(start, end, forecasts.timezone)
    hours = TimeAxis(midnights[0], HOUR, (midnights[-1] - midnights[0]) // HOUR)

    edges = np.unique(np.linspace(0, hours.size, BLOCKS + 1).astype(int))
    blocks = [hours.part(first, stop) for first, stop in pairwise(edges.tolist())]
    net_load = pd.concat([forecasts.net_load(block.start, block.end) for block in blocks])
    if added is not None:
        net_load[["actual", "mean"]] += added.on(hours)
    return net_load.assign(date=hours.times.tz_localize("UTC").tz_convert(forecasts.timezone).date)


def _series(certain: pd.Series) -> Series:
    if getattr(certain.index, "tz", None):
        certain = certain.tz_convert(None)
    check_table("certain net loads", certain.to_frame("net load"), pd.Index(["net load"]))
    return Series(TimeAxis.of(certain.index), certain.to_numpy(float)[:, None], np.array([np.inf]))


def _midnights(start: pd.Timestamp, end: pd.Timestamp, timezone: str) -> pd.DatetimeIndex:
    """In UTC, the bounds of the whole local days from `start` to `end`."""
    dates = pd.date_range(start.normalize() - 24 * HOUR, end.normalize() + 24 * HOUR)
    # Where the clocks change at midnight, the day starts at the first moment of its date.
    local = dates.tz_localize(timezone, np.ones(len(dates), bool), nonexistent="shift_forward")
    midnights = local.tz_convert(None)
    midnights = midnights[(midnights >= start) & (midnights <= end)]
    if len(midnights) < 2:
        raise InputError(f"The series share no whole day in {timezone}: {start} to {end} UTC.")
    return midnights


def _features(net_load: pd.DataFrame) -> tuple[pd.Index, Floats, Floats]:
    """The dates, and the features of each for the first step and for the second."""
    # Hours with next to no spread, such as solar's nights, would swamp the rest.
    deviation = net_load["deviation"].clip(lower=0.1 * net_load["deviation"].mean() or 1)
    surprise = (net_load["actual"] - net_load["mean"]) / deviation
    days = net_load.assign(surprise=surprise).groupby("date")
    day_ahead = days[["mean", "deviation"]].mean()
    real_time = np.column_stack([days["surprise"].mean(), days["surprise"].std(ddof=0)])
    return day_ahead.index, _scaled(day_ahead.to_numpy()), _scaled(real_time)


def _scaled(features: Floats) -> Floats:
    features = features.round(6)  # or rounding errors would be scaled up into differences
    centred = (features - features.mean(axis=0)) * (np.ptp(features, axis=0) > 0)
    return ratio(centred, np.abs(centred).max(axis=0))


def _distinct(features: Floats) -> int:
    return len(np.unique(features.round(6), axis=0))


def _clusters(features: Floats, count: int) -> Ints:
    """Labels from 0, in rising order of the clusters' first feature."""
    means = KMeans(min(count, _distinct(features)), n_init=10, random_state=0).fit(features)
    _, labels = np.unique(means.cluster_centers_[means.labels_], axis=0, return_inverse=True)
    return labels.ravel()


def _allot(total: int, groups: list[Ints], features: Floats) -> Ints:
    """Spread `total` days evenly over the groups; the larger take the remainder."""
    sizes = np.array([len(group) for group in groups])
    most = np.array([_distinct(features[group]) for group in groups])
    counts = np.zeros_like(most)
    for _ in range(min(total, most.sum())):
        counts[np.lexsort((-sizes, counts, counts == most))[0]] += 1
    return counts


def _nearest(features: Floats) -> int:
    """The row nearest the centre; of equals, the first."""
    return int(np.linalg.norm(features - features.mean(axis=0), axis=1).round(12).argmin())

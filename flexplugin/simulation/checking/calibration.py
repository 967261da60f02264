"""How each forecast, as the markets see it, fared against its actuals."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats
from flexplugin.inputs.forecasts.forecasts import Forecasts
from flexplugin.inputs.forecasts.outlook import Outlook
from flexplugin.inputs.forecasts.profile import Profile
from flexplugin.inputs.forecasts.series import HOUR
from flexplugin.inputs.timeline.timeline import Timeline

MOST_DAYS = 60
NET_LOAD = "net load"
_TIE = 1e-6  # MW


@dataclass(frozen=True)
class Calibration:
    """Both tables have a row for each uncertain series' total, and for their net load."""

    days: int
    errors: pd.DataFrame  # MW: the actuals' mean; bias and rmse day ahead; rmse_hour_ahead
    below: pd.DataFrame  # by percentile: the share of hours with the actual below its level


def calibration(timeline: Timeline, profiles: Sequence[Profile]) -> Calibration | None:
    """Over days spread through the data, each left out of its own fit."""
    forecasts = timeline.forecasts
    if not forecasts.members["uncertain"].any():
        return None
    windows = [window for day in _spread(timeline.dates()) if (window := _hours(timeline, day))]
    if not windows:
        return None
    series = _series_of(forecasts.members, profiles)
    signs = _signs(forecasts.members, series)
    views, ranks = [], []
    for start, end in windows:
        outlook = forecasts.outlook(start, end, HOUR)
        weights = _weights(outlook, forecasts.members, signs)
        ahead = [outlook.update(now, now + 2)[1] for now in range(len(outlook.times) - 1)]
        ahead = [np.full(len(weights), np.nan), *ahead]
        views.append(np.array([outlook.actual, outlook.central, ahead]) @ weights)
        if not forecasts.unfitted(start, end):
            ranks.append(_below(_levels(forecasts, start, end, series, signs), views[-1][0]))
    actual, central, later = (pd.DataFrame(v, columns=signs.columns) for v in np.hstack(views))
    errors = {
        "mean": actual.mean(),
        "bias": (central - actual).mean(),
        "rmse": ((central - actual) ** 2).mean() ** 0.5,
        "rmse_hour_ahead": ((later - actual) ** 2).mean() ** 0.5,
    }
    return Calibration(len(windows), pd.DataFrame(errors), _shares(ranks, forecasts, signs))


def _spread(days: list[date]) -> list[date]:
    picks = np.linspace(0, len(days) - 1, min(len(days), MOST_DAYS)).round().astype(int)
    return [days[pick] for pick in picks]


def _hours(timeline: Timeline, day: date) -> tuple[pd.Timestamp, pd.Timestamp] | None:
    start, end = timeline.covered(day)
    hours = (end - start) // HOUR
    return (start, start + hours * HOUR) if hours else None


def _series_of(members: pd.DataFrame, profiles: Sequence[Profile]) -> pd.Series:
    """The profile's name for each uncertain member."""
    names = {(p.component, name): p.name for p in profiles for name in p.members.index}
    members = members[members["uncertain"]]
    keys = zip(members["component"], members["name"], strict=True)
    return pd.Series([names[key] for key in keys], members.index, dtype=object)


def _signs(members: pd.DataFrame, series: pd.Series) -> pd.DataFrame:
    """(member, row): how each member counts in each row of the report."""
    signs = pd.DataFrame({name: (series == name).astype(float) for name in series.unique()})
    if signs.shape[1] > 1:
        signs[NET_LOAD] = np.where(members["component"][series.index] == "Load", 1.0, -1.0)
    return signs.reindex(members.index, fill_value=0.0)


def _weights(outlook: Outlook, members: pd.DataFrame, signs: pd.DataFrame) -> Floats:
    """(column, row)."""
    loads = (members["component"] == "Load").to_numpy()
    by_member = signs.to_numpy()
    return outlook.load_shares @ by_member[loads] + outlook.generator_shares @ by_member[~loads]


def _levels(
    forecasts: Forecasts,
    start: pd.Timestamp,
    end: pd.Timestamp,
    series: pd.Series,
    signs: pd.DataFrame,
) -> Floats:
    """(hour, level, row). Pools count loads as negative, so their levels are turned round."""
    own = forecasts.levels(start, end, series)
    loads = own.pools.isin(own.members["pool"][own.members["component"] == "Load"])
    levels = np.where(loads, -own.levels[:, ::-1], own.levels)
    if signs.shape[1] == len(own.pools):
        return levels
    joint = forecasts.levels(start, end, pd.Series(NET_LOAD, series.index))
    return np.dstack([levels, -joint.levels[:, ::-1]])


def _below(levels: Floats, actual: Floats) -> Floats:
    """(hour, level, row): 1 if below, a half at a tie, and NaN where there is no spread."""
    above = levels - actual[:, None]
    below = (above > _TIE) + 0.5 * (abs(above) <= _TIE)
    return np.where(levels[:, -1:] - levels[:, :1] > _TIE, below, np.nan)


def _shares(ranks: list[Floats], forecasts: Forecasts, signs: pd.DataFrame) -> pd.DataFrame:
    percentiles = forecasts.percentiles
    if not ranks:
        return pd.DataFrame(columns=percentiles, dtype=float)
    counted, rows = np.concatenate(ranks), {}
    loads = (forecasts.members["component"] == "Load").to_numpy()
    for row, name in enumerate(signs):
        turned = name == NET_LOAD or signs[name][loads].any()
        labels = (100 - percentiles[::-1]).round(6) if turned else percentiles
        rows[name] = pd.DataFrame(counted[:, :, row], columns=labels).mean()
    return pd.DataFrame(rows).sort_index().T

"""Forecasts that are issued again and again."""

import numpy as np
import pandas as pd

from flexplugin.inputs.forecasts.percentiles import interpolate, normal_scores

_NOTICE = 11  # hours before the operating day: 13:00, or PERFORM's 18:00 UTC in a Texan summer
DAY_AHEAD_RULE = (
    f"Each day takes the last one made by {24 - _NOTICE}:00 on the day before, or else the first."
)


def day_ahead(issued: pd.Series, times: pd.Series, zone: str) -> pd.Series:
    """Which rows belong to the issue that the day-ahead market had for their time."""

    def local(utc: pd.Series) -> pd.Series:
        return utc.dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)

    in_time = local(issued) <= local(times).dt.normalize() - pd.Timedelta(hours=_NOTICE)
    latest = issued.where(in_time).groupby(times).transform("max")
    return issued == latest.fillna(issued.groupby(times).transform("min"))


def means(values: pd.DataFrame) -> pd.DataFrame:
    """Each column's mean over the percentiles 1 to 99, from those that it gives."""
    levels, columns = values.columns.unique(0), values.columns.unique(1)
    known, every = normal_scores(levels.to_numpy(float)), normal_scores(np.arange(1.0, 100))
    weights = interpolate(known, np.eye(len(levels)), every[:, None]).mean(axis=0)
    cube = values.to_numpy().reshape(len(values), len(levels), len(columns))
    mean = np.clip(weights @ cube, cube[:, 0], cube[:, -1])
    return pd.DataFrame(mean, values.index, columns.rename(None))

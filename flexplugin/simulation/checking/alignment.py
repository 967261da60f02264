"""Forecasts that do not line up in time with their actuals."""

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats
from flexplugin.inputs.forecasts.intraday import Intraday
from flexplugin.inputs.forecasts.profile import Profile
from flexplugin.inputs.forecasts.series import HOUR, Series, TimeAxis
from flexplugin.inputs.readers.problems import Doubt

_REACH = 24  # hours either way
_BETTER = 0.9  # the part of the error that a shift may leave, if it helps day after day
_FAR_BETTER = 0.5  # likewise, on too few days to tell
_SIGNIFICANT = 4  # standard errors; many shifts are tried
_WORSE = 1.5  # an intra-day error over the day-ahead one


def misaligned(profile: Profile) -> list[str]:
    actual, forecast = _hourly(profile.actual.sum(axis=1)), _day_ahead(profile)
    doubts = [] if forecast is None else _shifted(profile.name, actual, forecast)
    if profile.intraday is not None:
        doubts += _poor_intraday(profile, profile.intraday, actual, forecast)
    return [Doubt(doubt) for doubt in doubts]


def _day_ahead(profile: Profile) -> pd.Series | None:
    if profile.percentiles is not None:
        middle = abs(profile.percentiles["percentile"].to_numpy() - 50)
        nearest = profile.percentiles.isel(percentile=middle == middle.min())
        return _hourly(nearest.mean("percentile").sum("column").to_series())
    return None if profile.forecast is None else _hourly(profile.forecast.sum(axis=1))


def _hourly(total: pd.Series) -> pd.Series:
    grid = TimeAxis.of(total.index)
    clock = TimeAxis(grid.start.floor("h"), HOUR, 0)
    hours = clock.part(*clock.within(grid.start, grid.end))
    series = Series(grid, total.to_numpy(float)[:, None], np.array([np.inf]))
    return pd.Series(series.on(hours)[:, 0] if hours.size else [], hours.times, dtype=float)


def _shifted(name: str, actual: pd.Series, forecast: pd.Series) -> list[str]:
    """Compares each shift with none, over the hours that both have, and without any bias."""
    found = []
    for hours in sorted(range(-_REACH, _REACH + 1), key=abs)[1:]:
        moved = forecast.shift(hours, "h")
        errors = np.array([each.reindex(actual.index) - actual for each in (forecast, moved)])
        errors = errors[:, np.isfinite(errors).all(axis=0)]
        if errors.shape[1] >= 23 and _is_better(
            *(errors - errors.mean(axis=1, keepdims=True)) ** 2
        ):
            before, after = errors.std(axis=1)
            found.append((round(after / before, 2), abs(hours), hours, before, after))
    if not found:
        return []
    *_, hours, before, after = min(found)
    return [
        f"The forecast of '{name}' fits its actuals better {abs(hours)} h "
        f"{'later' if hours > 0 else 'earlier'}: its error falls from {before:,.1f} to "
        f"{after:,.1f} MW. Check each table's time zone, and whether times start or end intervals."
    ]


def _is_better(before: Floats, after: Floats) -> bool:
    """From squared errors by hour. They persist, so only whole days count as evidence."""
    if before.mean() < 1e-9:
        return False
    left = np.sqrt(after.mean() / before.mean())
    gains = np.add.reduceat(before - after, np.arange(0, len(before), 24))
    steady = len(gains) > 3 and gains.mean() > _SIGNIFICANT * gains.std(ddof=1) / len(gains) ** 0.5
    return bool(left < (_BETTER if steady else _FAR_BETTER))


def _poor_intraday(
    profile: Profile, table: pd.DataFrame, actual: pd.Series, forecast: pd.Series | None
) -> list[str]:
    what, columns = f"The intra-day forecasts of '{profile.name}'", profile.actual.columns
    totals = Intraday.of(table[columns], profile.capacity[columns].to_numpy()).latest()
    if totals.empty:
        return [f"{what} are all issued after their times, so none is used. Check Issue_time."]
    if forecast is None:
        return []
    both = pd.concat([totals.resample("h").mean(), forecast], axis=1, sort=True)
    errors = both.sub(actual, axis=0).dropna()
    intraday, day_ahead = np.sqrt((errors**2).mean())
    if len(errors) < 24 or not intraday > _WORSE * day_ahead:
        return []
    return [
        f"{what} miss by {intraday:,.1f} MW, and the day-ahead one by only {day_ahead:,.1f} MW. "
        "Check their time zone and their unit."
    ]

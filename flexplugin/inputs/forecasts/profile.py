"""The actuals and forecasts of a set of loads or generators."""

from dataclasses import dataclass
from html import escape
from typing import Literal

import pandas as pd
import xarray as xr


@dataclass(frozen=True, repr=False)
class Profile:
    """One series of a study: the actuals and forecasts of some loads or generators.

    Tables hold MW by time and column. A column is one component, or a group that shares it out.
    Each table has a regular, gap-free index in UTC, without a time zone, that labels the start of
    each interval. Actuals and forecasts may differ in step and span.

    Attributes
    ----------
    name : str
        For messages, and to keep its random draws apart from other profiles'.
    component : str
        `"Load"` or `"Generator"`.
    actual : pandas.DataFrame
        MW as they turned out.
    members : pandas.DataFrame
        By component's name, its `column` and its `share` of that column.
    capacity : pandas.Series
        MW by column; infinite for loads.
    forecast : pandas.DataFrame or None
        A day-ahead point forecast.
    percentiles : xarray.DataArray or None
        A day-ahead forecast along (time, percentile, column), with percentiles from 0 to 100.
    error : float or None
        The RMSE of the total of a drawn forecast, as a share of capacity or of peak load.
    interpolate : bool
        Whether actuals are smoothed between intervals, keeping each one's energy.
    intraday : pandas.DataFrame or None
        Later forecasts, by time of issue and then time. Each issue is gap-free.
    synthetic : bool
        Whether the actuals are made up, as a built-in system's are. Their intra-day forecasts may
        then be too.
    """

    name: str
    component: Literal["Load", "Generator"]
    actual: pd.DataFrame
    members: pd.DataFrame
    capacity: pd.Series
    forecast: pd.DataFrame | None = None
    percentiles: xr.DataArray | None = None
    error: float | None = None
    interpolate: bool = False
    intraday: pd.DataFrame | None = None
    synthetic: bool = False

    @property
    def uncertain(self) -> bool:
        """Whether it has a forecast, percentiles or an error."""
        return not (self.forecast is None and self.percentiles is None and self.error is None)

    def __repr__(self) -> str:
        return f"<Profile '{self.name}': {self._summary()}>"

    def _repr_html_(self) -> str:
        figures = self.actual.agg(["min", "mean", "max"]).T.add_suffix(", MW")
        table = figures.to_html(max_rows=12, float_format="{:,.1f}".format)
        return f"<p>Profile '{escape(self.name)}': {escape(self._summary())}</p>{table}"

    def _summary(self) -> str:
        count, times = len(self.members), self.actual.index
        known = {
            "a point forecast": self.forecast,
            "a forecast of percentiles": self.percentiles,
            f"a drawn forecast with an error of {100 * (self.error or 0):g} %": self.error,
            "intra-day forecasts": self.intraday,
        }
        forecasts = " and ".join(words for words, given in known.items() if given is not None)
        return (
            f"{count:,} {self.component.lower()}{'s' * (count != 1)}, "
            f"{self.actual.sum(axis=1).mean():,.1f} MW on average, "
            f"{times.min():%Y-%m-%d %H:%M} to {times.max():%Y-%m-%d %H:%M} UTC, "
            f"{forecasts or 'certain'}"
        )

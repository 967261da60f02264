"""The error that operating reserve stands against: as the study states it, or fitted."""

from functools import cached_property

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats
from flexplugin.errors import InputError
from flexplugin.inputs.forecasts.forecasts import Forecasts
from flexplugin.inputs.forecasts.history import FEWEST_DAYS, History
from flexplugin.inputs.forecasts.series import HOUR, TimeAxis
from flexplugin.inputs.study.scarcity import Period, Scarcity

_BLOCK = 4  # hours that share a fit


class ReserveError:
    def __init__(self, rules: Scarcity, forecasts: Forecasts) -> None:
        self._rules, self._forecasts = rules, forecasts

    def at(self, times: pd.DatetimeIndex) -> pd.DataFrame | None:
        """MW of `mean` and `deviation`, by time."""
        if self._rules.mode == "off":
            return None
        local, periods = self._local(times), self._rules.error
        if periods == "fitted":
            values = self._fitted(times)[local.hour // _BLOCK]
        else:
            values = _table(periods)[local.month - 1, local.hour]
        return pd.DataFrame(values, times, ["mean", "deviation"])

    def _fitted(self, times: pd.DatetimeIndex) -> Floats:
        """By block: the net load's error that the error of an hour before does not foretell."""
        history, errors = self._record
        window = TimeAxis(times[0], HOUR, (times[-1] - times[0]) // HOUR + 1)
        rows = history.days(window).ravel()
        rows = rows[np.isin(rows - 1, rows)]
        if not len(rows):
            raise InputError(_too_little())
        before, after = errors[rows - 1], errors[rows]
        surprise = after - before * (before @ after) / max(before @ before, 1e-9)
        block = self._local(history.hours.times[rows]).hour // _BLOCK
        return pd.Series(surprise).groupby(block).agg(["mean", "std"]).to_numpy()

    @cached_property
    def _record(self) -> tuple[History, Floats]:
        forecasts = self._forecasts
        if forecasts.span is None or not forecasts.members["uncertain"].any():
            raise InputError(_too_little())
        history = History.between(*forecasts.span, forecasts.timezone)
        if history.hours.size < 24 * FEWEST_DAYS:
            raise InputError(_too_little())
        net = forecasts.net_load(history.hours.start, history.hours.times[-1] + HOUR)
        return history, (net["actual"] - net["mean"]).to_numpy()

    def _local(self, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        return times.tz_localize("UTC").tz_convert(self._forecasts.timezone)


def _table(periods: tuple[Period, ...]) -> Floats:
    """(month, hour, mean and deviation)"""
    table = np.zeros((12, 24, 2))
    for period in periods:
        table[np.ix_(np.array(period.months) - 1, period.hours)] = period.mean, period.deviation
    return table


def _too_little() -> str:
    return (
        f"scarcity.error is fitted, which needs forecasts and actuals for {FEWEST_DAYS} days "
        "beyond the week around each day. Give it instead, like error = [{ deviation = 100 }]."
    )

"""Which days to run, and with what weights."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from flexplugin.errors import InputError, listed
from flexplugin.simulation.timeline import DAY, Timeline
from flexplugin.study.days import parse_days

_DEFAULT_COUNT = 6


def characteristic(timeline: Timeline, number: int | tuple[int, int]) -> pd.DataFrame:
    from flexplugin.forecasts.days import characteristic_days  # scikit-learn is slow to import

    certain = timeline.certain_net_load()
    return characteristic_days(timeline.forecasts, number, certain_net_load=certain)


def weighted_days(timeline: Timeline, days: Any) -> dict[date, float]:
    """By default all the days, if they are few, and else six characteristic ones."""
    if not isinstance(days, pd.DataFrame):
        days = parse_days(days)
    if days is None:
        days = timeline.dates() if len(timeline.dates()) <= _DEFAULT_COUNT else _DEFAULT_COUNT
    if isinstance(days, int | tuple):
        days = characteristic(timeline, days)
    weights = _from_table(days) if isinstance(days, pd.DataFrame) else dict.fromkeys(days, 1.0)
    timeline.require(list(weights))
    return dict(sorted(weights.items()))


def _from_table(table: pd.DataFrame) -> dict[date, float]:
    if "date" not in table or table.empty:
        raise InputError("A table of days needs a column 'date', and at least one row.")
    parsed = [parse_days([day]) for day in table["date"]]
    dates = pd.Index([days[0] for days in parsed if isinstance(days, list) and len(days) == 1])
    if len(dates) < len(table):
        raise InputError("A table of days needs one date in each row.")
    if dates.has_duplicates:
        raise InputError(f"The table of days repeats {listed(dates[dates.duplicated()])}.")
    given = table["weight"] if "weight" in table else pd.Series(1.0, table.index)
    weights = pd.to_numeric(given, errors="coerce").to_numpy(dtype=float)
    if (wrong := ~(np.isfinite(weights) & (weights > 0))).any():
        raise InputError(f"The weight of day {listed(dates[wrong])} must be a number above 0.")
    return dict(zip(dates, weights.tolist(), strict=True))


def blocks(dates: list[date], longest: int) -> list[list[date]]:
    """Runs of consecutive days, along which the state is handed on, cut after `longest` days."""
    runs: list[list[date]] = []
    for day in dates:
        if runs and runs[-1][-1] + DAY == day and len(runs[-1]) < longest:
            runs[-1].append(day)
        else:
            runs.append([day])
    return runs

"""Refusing profiles that would be misread."""

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats
from flexplugin.errors import InputError, listed
from flexplugin.inputs.forecasts.intraday import issue_step
from flexplugin.inputs.forecasts.profile import Profile

TOLERANCE = 1e-3  # MW


def check_profile(profile: Profile) -> None:
    name, columns = profile.name, profile.actual.columns
    if profile.component not in ("Load", "Generator"):
        raise InputError(f"'{name}' is for '{profile.component}'. Use 'Load' or 'Generator'.")
    check_table(f"actuals of '{name}'", profile.actual, columns)
    _check_members(profile)
    if unknown := list(columns[~(profile.capacity.reindex(columns) >= 0)]):
        raise InputError(f"'{name}' needs a capacity of zero or more for {listed(unknown)}.")
    if profile.forecast is not None:
        check_table(f"forecasts of '{name}'", profile.forecast, columns)
    if profile.percentiles is not None:
        _check_percentiles(profile)
    if profile.error is not None and not (profile.forecast is None and profile.percentiles is None):
        raise InputError(f"'{name}' has both a forecast and an error to draw one. Keep only one.")
    if profile.intraday is not None:
        _check_intraday(profile, profile.intraday)
    if profile.uncertain:
        _check_bounds(profile)


def check_table(what: str, table: pd.DataFrame, columns: pd.Index) -> None:
    _check_times(what, table.index)
    _check_columns(what, table.columns, columns)
    try:
        values = table.to_numpy(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} are not all numbers: {error}") from error
    _check_finite(what, values, table.index, table.columns)


def _check_times(what: str, times: pd.Index) -> None:
    if not isinstance(times, pd.DatetimeIndex) or times.tz is not None or times.hasnans:
        raise InputError(f"The {what} need an index of times in UTC, without a time zone.")
    if times.empty:
        raise InputError(f"The {what} are empty.")
    steps = np.diff(times.to_numpy())
    if (odd := np.flatnonzero((steps != steps[:1]) | (steps <= np.timedelta64(0, "s")))).size:
        raise InputError(
            f"The {what} must rise in equal steps, but {times[odd[0]]} is followed by "
            f"{times[odd[0] + 1]}."
        )


def _check_columns(what: str, found: pd.Index, wanted: pd.Index) -> None:
    if found.empty:
        raise InputError(f"The {what} have no columns.")
    if found.has_duplicates:
        raise InputError(f"The {what} repeat the columns {listed(found[found.duplicated()])}.")
    if odd := list(found.symmetric_difference(wanted, sort=False)):
        raise InputError(f"The {what} and the actuals differ in the columns {listed(odd)}.")


def _check_finite(what: str, values: Floats, times: pd.Index, columns: pd.Index) -> None:
    if not (finite := np.isfinite(values)).all():
        time, *_, column = np.argwhere(~finite)[0]
        raise InputError(f"The {what} have no value for '{columns[column]}' at {times[time]}.")


def _check_members(profile: Profile) -> None:
    name, members, columns = profile.name, profile.members, profile.actual.columns
    if not {"column", "share"} <= set(members.columns):
        raise InputError(f"The members of '{name}' need a 'column' and a 'share'.")
    if lost := list(members.index[~members["column"].isin(columns)]):
        raise InputError(f"The actuals of '{name}' have no column for {listed(lost)}.")
    if bad := list(members.index[~members["share"].between(0, np.inf, inclusive="left")]):
        raise InputError(f"In '{name}', {listed(bad)} must have a share of zero or more.")
    if unused := list(columns[~columns.isin(members["column"])]):
        raise InputError(f"In '{name}', no component takes the columns {listed(unused)}.")


def _check_percentiles(profile: Profile) -> None:
    what, table = f"percentiles of '{profile.name}'", profile.percentiles
    dims = ("time", "percentile", "column")
    if table is None or set(table.dims) != set(dims) or not set(dims) <= set(table.indexes):
        raise InputError(f"The {what} need the labelled dimensions {listed(dims)}.")
    times, stated, columns = (table.indexes[dim] for dim in dims)
    _check_times(what, times)
    _check_columns(what, columns, profile.actual.columns)
    _check_finite(what, table.transpose(*dims).to_numpy(), times, columns)
    if stated.has_duplicates or not all(0 <= percentile <= 100 for percentile in stated):
        raise InputError(f"The {what} must differ and lie in 0..100, not {listed(stated)}.")
    if len({*stated, 50} if profile.forecast is not None else stated) < 2:
        raise InputError(f"The {what} show no spread. Give at least two.")
    if stated.max() <= 1:
        raise InputError(f"The {what} look like fractions: {listed(stated)}. Give them in 0..100.")


def _check_intraday(profile: Profile, table: pd.DataFrame) -> None:
    what, index, columns = (
        f"intra-day forecasts of '{profile.name}'",
        table.index,
        profile.actual.columns,
    )
    if not profile.uncertain:
        raise InputError(f"The {what} need a day-ahead forecast to update.")
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    dated = all(isinstance(level, pd.DatetimeIndex) and level.tz is None for level in levels)
    if len(levels) != 2 or not dated or index.empty or not index.is_monotonic_increasing:
        raise InputError(f"The {what} need a sorted index of issues and times, both in UTC.")
    issues, times = levels
    uneven = (issues[1:] == issues[:-1]) & (times[1:] - times[:-1] != issue_step(index))
    if uneven.any() or index.has_duplicates:
        raise InputError(f"The {what} must rise in equal steps within each issue.")
    _check_columns(what, table.columns[table.columns.isin(columns)], columns)
    _check_finite(what, table[columns].to_numpy(float), times, columns)


def _check_bounds(profile: Profile) -> None:
    actual = profile.actual
    capacity = profile.capacity[actual.columns]
    outside = (actual.min() < -TOLERANCE) | (actual.max() > capacity + TOLERANCE)
    if outside.any():
        column = outside.idxmax()
        time = np.maximum(-actual[column], actual[column] - capacity[column]).idxmax()
        raise InputError(
            f"The actual of '{column}' in '{profile.name}' is {actual.at[time, column]:g} MW at "
            f"{time}, outside 0..{capacity[column]:g} MW. Mend the series or the capacity."
        )

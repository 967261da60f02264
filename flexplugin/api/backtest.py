"""Two-stage procurement for a branch of a study, tried on its actuals."""

import warnings
from datetime import date, timedelta
from typing import Any

import numpy as np

from flexplugin.analysis.procurement.backtest import Backtest
from flexplugin.analysis.procurement.checks import checked_costs
from flexplugin.analysis.procurement.flows import Flows
from flexplugin.analysis.procurement.updates import FEWEST_HOURS, MOST_HOURS, Leads, fits
from flexplugin.errors import FlexpluginWarning, InputError, listed
from flexplugin.inputs.forecasts import series
from flexplugin.inputs.forecasts.history import History
from flexplugin.inputs.study.durations import read_duration
from flexplugin.inputs.study.study import Study, require_study
from flexplugin.inputs.timeline.selection import weighted_days
from flexplugin.inputs.timeline.timeline import Timeline

_ERRORS = ("samples", "normal")


def backtest_procurement(
    study: Study,
    branch: str | None = None,
    *,
    cost_early: float,
    cost_late: float,
    penalty: float,
    lead_early: str | timedelta = "3h",
    lead_late: str | timedelta = "1h",
    errors: str = "samples",
    days: Any = None,
) -> Backtest:
    """Buy relief for a branch in every hour, knowing only what had happened by each auction.

    Parameters
    ----------
    study
        It needs forecasts. Flows are those of a dispatch in merit order.
    branch
        A line or a transformer. By default, the one that the day-ahead forecasts overload most.
    cost_early, cost_late
        The price of each auction, in $/MWh of flow.
    penalty
        $/MWh of overload that neither covers.
    lead_early, lead_late
        The time from each auction to the start of its hour: whole hours, up to 24.
    errors
        `"samples"` takes past errors as they are, and `"normal"` takes normal ones with their
        deviations.
    days : int or str or list or pandas.DataFrame
        As for `simulate`, but weights are not applied. By default, all that have ten days of
        history before their first auction.

    Returns
    -------
    Backtest
        The purchases and costs of each hour.
    """
    require_study(study)
    if errors not in _ERRORS:
        raise InputError(f"errors must be one of {listed(_ERRORS)}, not {errors!r}.")
    costs, leads = checked_costs(cost_early, cost_late, penalty), _leads(lead_early, lead_late)
    timeline = Timeline(study)
    if not timeline.forecasts.members["uncertain"].any():
        raise InputError("The study has no forecasts. Give a series a `forecast` or an `error`.")
    dates = timeline.dates() if days is None else list(weighted_days(timeline, days))
    hours = _hours(timeline, dates, leads)
    flows = Flows(timeline, study.profiles)
    name = flows.most_overloaded(hours) if branch is None else flows.rated(str(branch))
    table = flows.on(name, hours)
    rows = {day: np.arange(*hours.within(*timeline.covered(day))) for day in dates}
    fitted = fits(table, rows, leads)
    need = f"A fit takes {FEWEST_HOURS // 24} days of data before the day's first auction."
    if not fitted:
        raise InputError(f"No day can be backtested. {need}")
    if days is not None and (left := [day for day in dates if day not in fitted]):
        message = f"Day {listed(left)} is left out. {need}"
        warnings.warn(message, FlexpluginWarning, stacklevel=2)
    return Backtest(name, table, list(fitted.values()), costs, normal=errors == "normal")


def _leads(early: Any, late: Any) -> Leads:
    leads = Leads(_whole_hours("lead_early", early), _whole_hours("lead_late", late))
    if leads.late > leads.early:
        raise InputError(f"lead_late, {late}, is longer than lead_early, {early}.")
    return leads


def _whole_hours(name: str, given: Any) -> int:
    try:
        hours, rest = divmod(read_duration(given), timedelta(hours=1))
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if rest or hours > 24:
        raise InputError(f"{name} must be whole hours from 0h to 24h, not {given}.")
    return hours


def _hours(timeline: Timeline, dates: list[date], leads: Leads) -> series.TimeAxis:
    """The clock hours of these days, and those before them that a fit may use."""
    assert timeline.span is not None
    history = series.HOUR * (MOST_HOURS + leads.early + leads.memory)
    start = max(timeline.span[0], timeline.covered(dates[0])[0] - history)
    return History.between(start, timeline.covered(dates[-1])[1], timeline.settings.timezone).hours

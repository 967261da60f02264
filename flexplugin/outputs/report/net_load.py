"""Figures of net load: a day's forecast against the actual, and the days among all others."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats
from flexplugin.errors import InputError
from flexplugin.grid.grid import means
from flexplugin.inputs.forecasts.distributions import UnknownSpread
from flexplugin.inputs.study.durations import HOUR
from flexplugin.outputs.report.charts import (
    LEFT,
    RIGHT,
    Chart,
    NothingToDraw,
    Panels,
    Trace,
    single,
)
from flexplugin.outputs.report.day import Clock
from flexplugin.outputs.report.run import Run
from flexplugin.outputs.report.style import DAY_AHEAD, INK, REAL_TIME, tint, translucent

_MOST_BANDS = 4
_ERROR = {"title": "Actual less forecast, MW"}


def forecast(run: Run, day: date, finest: timedelta = timedelta(0)) -> Chart:
    try:
        inputs = run.timeline.inputs(day, with_levels=True)
    except UnknownSpread:
        raise NothingToDraw("There is too little history to tell the forecast's spread.") from None
    hours, steps = (Clock.of(run, day, s, finest) for s in (HOUR, run.settings.real_time.step))
    actual = inputs.net_load(inputs.outlook.actual[: inputs.steps])
    central = inputs.net_load(inputs.outlook.central[: inputs.steps])
    central = means(central[:, None], inputs.per_hour)[:, 0]
    y = {"title": "Net load, MW"}
    if inputs.levels is None or not len(inputs.levels.pools):
        return single([steps.line("Actual", actual, REAL_TIME)], hours.axis, y, showlegend=True)
    # The levels are of net output, and their mean is the central forecast.
    levels, chance = inputs.levels.levels[: len(central), :, 0], inputs.levels.probabilities
    spread = ((levels @ chance)[:, None] - levels)[:, ::-1]
    percentiles = [100 - value for value in reversed(run.settings.flexibility.percentiles)]
    # By the hour, or a known ramp within it would look like an error.
    error = means(actual[:, None], inputs.per_hour)[:, 0] - central
    panels = Panels(360, hovermode="x", legend={"traceorder": "reversed"})
    for title, centre, outcome, across, axis in (
        ("Net load", central, steps.line("Actual", actual, REAL_TIME), LEFT, y),
        ("Its error", 0 * central, hours.line("Actual", error, REAL_TIME), RIGHT, _ERROR),
    ):
        fan = _fan(hours, centre[: len(spread), None] + spread, percentiles)
        traces = [*fan, hours.line("Forecast", centre, DAY_AHEAD), outcome]
        panels.add(traces, hours.axis, axis, title=title, across=across)
    return panels.chart()


def chosen_days(run: Run) -> Chart:
    from flexplugin.inputs.forecasts.days import hourly_net_load  # scikit-learn is slow to import

    try:
        hourly = hourly_net_load(run.timeline.forecasts, run.timeline.certain_net_load())
    except InputError:
        raise NothingToDraw(
            "The data hold no whole day of load or weather to choose from."
        ) from None
    days = hourly.groupby("date")[["mean", "actual"]].mean()
    weights = run.summary.groupby("date")["weight"].first()
    weights = weights[weights.index.isin(days.index)]
    size = 6 + (12 if len(weights) <= 40 else 2) * np.sqrt(weights / weights.max())
    marker = {"color": REAL_TIME, "size": size.round(1).tolist()}
    chosen = _days("Simulated", days.loc[weights.index], marker)
    chosen["text"] = [f"{day}, weight {weight:g}" for day, weight in weights.items()]
    traces = [chosen]
    if len(others := days.drop(weights.index)):
        traces.insert(0, _days("Other days", others, {"color": translucent(INK, 0.25), "size": 6}))
    x = {"title": "Forecast net load, mean of the day, MW", "tickformat": ",", "showgrid": True}
    return single(
        traces, x, {"title": "Actual less forecast, mean of the day, MW"}, 400, showlegend=True
    )


def _days(name: str, days: pd.DataFrame, marker: dict) -> Trace:
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "x": days["mean"].to_numpy(),
        "y": (days["actual"] - days["mean"]).to_numpy().round(6),
        "text": [str(day) for day in days.index],
        "customdata": [str(day) for day in days.index],
        "marker": marker,
        "hovertemplate": "%{text}<br>Forecast %{x:,.4~r} MW, error %{y} MW<extra></extra>",
    }


def _fan(clock: Clock, levels: Floats, percentiles: list[float]) -> list[Trace]:
    traces, pairs = [], len(percentiles) // 2
    drawn = np.linspace(0, pairs - 1, min(pairs, _MOST_BANDS)).round().astype(int)
    for depth, inner in enumerate(drawn, start=1):
        name = f"{percentiles[inner]:g} to {percentiles[-1 - inner]:g} %"
        colour = tint(DAY_AHEAD, 0.13 * depth)
        low, high = clock.band(name, levels[:, inner], levels[:, -1 - inner], colour)
        traces += [low | {"showlegend": False, "legendgroup": name}, high]
    return traces

"""The report of a results folder, as one page or figure by figure."""

import os
from collections.abc import Callable
from datetime import date
from pathlib import Path

import plotly.graph_objects as go

from flexplugin.errors import InputError, listed
from flexplugin.outputs.report import estimate, net_load, network, operation, products, totals
from flexplugin.outputs.report.charts import Chart
from flexplugin.outputs.report.day import Day, open_day
from flexplugin.outputs.report.file import NAME, require_replaceable, write_page
from flexplugin.outputs.report.run import Run
from flexplugin.outputs.results.results import Results


class Report:
    """The HTML report of a run, and each of its figures as a Plotly figure.

    A figure that the results cannot fill, such as the options of a case that trades none, raises an
    InputError that says why.

    Parameters
    ----------
    results
        The results, or their folder.
    """

    def __init__(self, results: Results | str | os.PathLike[str]) -> None:
        self._run = Run(results if isinstance(results, Results) else Results(results))

    def __repr__(self) -> str:
        return f"<Report of {self._run.results.path}>"

    def write(self, path: str | os.PathLike[str] | None = None, *, audit: bool = True) -> Path:
        """Write the report as one page that works offline.

        Parameters
        ----------
        path
            The file. By default, report.html in the results folder.
        audit
            Recheck the results, and show the findings on the page.

        Returns
        -------
        Path
            The file that was written.
        """
        results = self._run.results
        target = results.path / NAME if path is None else Path(path).expanduser()
        require_replaceable(target)  # before the audit, which may be long
        write_page(self._run, target, results.audit() if audit else None)
        return target

    def plot_estimate(self) -> go.Figure:
        """Plot an estimate's savings.

        Returns
        -------
        plotly.graph_objects.Figure
            The savings by kind of day, and their intervals after each round.
        """
        return go.Figure(estimate.chart(self._run))

    def plot_cost_by_day(self) -> go.Figure:
        """Plot each case's cost by day.

        Returns
        -------
        plotly.graph_objects.Figure
            The cost before the day's weight, and its difference from the baseline's.
        """
        return go.Figure(totals.cost_by_day(self._run))

    def plot_starts_by_day(self) -> go.Figure:
        """Plot the fast starts of each day.

        Returns
        -------
        plotly.graph_objects.Figure
            By case, how often fast units started in hours for which the market had them off.
        """
        starts = {}
        for case, day in sorted(self._run.stored):
            with open_day(self._run, case, day) as stored:
                starts[case, day] = operation.count_fast_starts(stored)
        return go.Figure(totals.starts_by_day(self._run, starts))

    def plot_profit_spread(self) -> go.Figure:
        """Plot the risk of each carrier.

        Returns
        -------
        plotly.graph_objects.Figure
            The standard deviation of a day's profit, with and without the cash of options.
        """
        return go.Figure(totals.profit_spread(self._run, totals.risk(self._run)))

    def plot_operator_balance(self) -> go.Figure:
        """Plot the operator's balance.

        Returns
        -------
        plotly.graph_objects.Figure
            What the operator receives, by item of the settlement.
        """
        return go.Figure(totals.operator_balance(self._run))

    def plot_chosen_days(self) -> go.Figure:
        """Plot the simulated days among all those in the data.

        Returns
        -------
        plotly.graph_objects.Figure
            The days, by their net load and its forecast error.
        """
        return go.Figure(net_load.chosen_days(self._run))

    def plot_forecast(self, day: date | str | None = None) -> go.Figure:
        """Plot a day's forecast of the system's net load.

        Parameters
        ----------
        day
            A local date, or its text. It may be left out if there is only one.

        Returns
        -------
        plotly.graph_objects.Figure
            The percentiles of the day-ahead forecast, against the actual.
        """
        return go.Figure(net_load.forecast(self._run, self._date(day)))

    def plot_dispatch(self, case: str, day: date | str | None = None) -> go.Figure:
        """Plot a day's dispatch.

        Parameters
        ----------
        case
            One of the results' cases.
        day
            A local date, or its text. It may be left out if there is only one.

        Returns
        -------
        plotly.graph_objects.Figure
            Output by carrier, day ahead and in real time, and the difference.
        """
        return self._plot(operation.dispatch, case, day)

    def plot_prices(self, case: str, day: date | str | None = None) -> go.Figure:
        """Plot a day's prices.

        Parameters
        ----------
        case
            One of the results' cases.
        day
            A local date, or its text. It may be left out if there is only one.

        Returns
        -------
        plotly.graph_objects.Figure
            The load-weighted price in both markets, its range over the buses, and any scarcity
            price.
        """
        return self._plot(operation.prices, case, day)

    def plot_products(self, case: str, day: date | str | None = None) -> go.Figure:
        """Plot the products of a day.

        Parameters
        ----------
        case
            One of the results' cases.
        day
            A local date, or its text. It may be left out if there is only one.

        Returns
        -------
        plotly.graph_objects.Figure
            Volumes and system-wide prices of options by tier or of imbalance reserve; the volumes,
            shortages and prices of ancillary services; and the panels of your own products.
        """
        return self._plot(products.products, case, day)

    def plot_fast_starts(self, case: str, day: date | str | None = None) -> go.Figure:
        """Plot a day's fast starts.

        Parameters
        ----------
        case
            One of the results' cases.
        day
            A local date, or its text. It may be left out if there is only one.

        Returns
        -------
        plotly.graph_objects.Figure
            The output of fast units that the market had off and, in a panel of its own, the
            capacity that such units sold upward.
        """
        return self._plot(operation.fast_starts, case, day)

    def plot_map(self, case: str, day: date | str | None = None) -> go.Figure:
        """Map a day's prices and congestion.

        Parameters
        ----------
        case
            One of the results' cases.
        day
            A local date, or its text. It may be left out if there is only one.

        Returns
        -------
        plotly.graph_objects.Figure
            Mean prices at the buses' `x` and `y`, and the branches that bind. If fewer than half of
            the buses have coordinates, the prices in order.
        """
        return self._plot(network.price_map, case, day)

    def plot_congestion(self, case: str, day: date | str | None = None) -> go.Figure:
        """Plot a day's congested branches.

        Parameters
        ----------
        case
            One of the results' cases.
        day
            A local date, or its text. It may be left out if there is only one.

        Returns
        -------
        plotly.graph_objects.Figure
            How long the 12 branches with the most congestion rent were binding.
        """
        return self._plot(network.congestion, case, day)

    def _plot(self, draw: Callable[[Day], Chart], case: str, day: date | str | None) -> go.Figure:
        run, when = self._run, self._date(day)
        if (case, when) not in run.stored:
            cases = listed(other for other in run.cases if (other, when) in run.stored)
            raise InputError(f"There is no result for '{case}' on {when}. That day has {cases}.")
        with open_day(run, case, when) as stored:
            return go.Figure(draw(stored))

    def _date(self, day: date | str | None) -> date:
        dates = {str(known): known for known in self._run.dates}
        if day is None and len(dates) == 1:
            return self._run.dates[0]
        if str(day)[:10] not in dates:
            asked = "Say which day" if day is None else f"There is no result for {day}"
            raise InputError(f"{asked}. The days are {listed(dates)}.")
        return dates[str(day)[:10]]

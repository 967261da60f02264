"""A folder of results, opened for reading."""

import os
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from flexplugin.errors import InputError
from flexplugin.outputs.results.buyer import buyer_table
from flexplugin.outputs.results.comparison import compare, paired, weighted
from flexplugin.outputs.results.contents import Contents
from flexplugin.outputs.results.files import read_group
from flexplugin.outputs.results.folder import (
    summary_row,
)
from flexplugin.outputs.results.money import cash_table, risk_table
from flexplugin.outputs.results.savings import SPLIT, mean_of_draws, split
from flexplugin.products.options.concentration import concentration

if TYPE_CHECKING:
    import pypsa

    from flexplugin.inputs.study.study import Study
    from flexplugin.outputs.export.power_flow import PowerFlow
    from flexplugin.outputs.results.explanation import Explanation
    from flexplugin.outputs.results.system import StoredSystem


class Results(Contents):
    """The cases and days that a run stored in a folder.

    The NetCDF files are the record, so editing summary.csv changes nothing.
    docs/reference/results.md lists the columns of the tables and the variables of the datasets.

    Parameters
    ----------
    path
        The folder that a run wrote.

    Attributes
    ----------
    path : pathlib.Path
        That folder.
    """

    path: Path

    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__(path)
        self._findings: pd.DataFrame | None = None  # of the audit that ended the run, if any
        self._products: Mapping[str, Sequence[Any]] = {}  # by case, if the run is this process's

    def __repr__(self) -> str:
        return f"<Results at {self.path}: {len(self.dates)} days of {', '.join(self.cases)}>"

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_system"}  # a cache

    def _repr_html_(self) -> str:
        caption = f"<p>{escape(repr(self)[1:-1])}</p>"
        try:
            table = self.compare().rename_axis(None)
        except InputError as error:
            return f"{caption}<p>{escape(str(error))}</p>"
        shares = {name: "{:.3%}".format for name in table if name.endswith("_gap")}
        return caption + table.to_html(formatters=shares, float_format="{:,.0f}".format, na_rep="")

    @property
    def cases(self) -> list[str]:
        """The names of the cases that have a stored day."""
        return self._cases

    @property
    def dates(self) -> list[date]:
        """The local dates that any case has."""
        return self._dates

    def summary(self) -> pd.DataFrame:
        """Tabulate each day's totals, as they were realised in real time.

        Returns
        -------
        pandas.DataFrame
            A row for each `date` and `case`, with costs and payments in $ and energy in MWh. They
            are for that day alone: its `weight`, the number of days that it stands for, is not
            applied.
        """
        return self._summary()

    def compare(self, baseline: str | None = None, *, confidence: float = 0.95) -> pd.DataFrame:
        """Compare the cases by their weighted totals, over the days that every case has.

        Parameters
        ----------
        baseline
            The case to compare with. By default `bau`, or else the first case; in an estimate, its
            own baseline.
        confidence
            The probability of each interval, between 0 and 1.

        Returns
        -------
        pandas.DataFrame
            A row for each case, in $ and MWh. With draws, it also has their `mean_cost`, and the
            `mean_saving` over the baseline with its paired interval from `saving_low` to
            `saving_high`. With days chosen in merit order, `cost_low` and `cost_high` bound the
            cost of all the days that they stand for. The saving is split by cause: that of the
            draws, or else that of the days as they happened. In an estimate, the means, their
            intervals and the causes are for all the days that it stands for.
        """
        self._require_comparable(baseline, confidence)
        table = compare(self.summary(), confidence, self._perfect)
        self._warn_of_unequal_draws()
        baseline, weights = baseline or self._baseline, self._weights()
        if self._has_draws:
            drawn = self._drawn_totals
            costs = {case: [day["total_cost"].values for day in drawn[case]] for case in drawn}
            table = table.join(paired(costs, weights.to_numpy(), baseline, confidence))
        if self._estimate:
            table = table.join(self._estimate.compared(baseline, confidence))
        return table.join(self._causes(baseline, over_draws=self._has_draws))

    def explain(
        self, case: str, baseline: str | None = None, day: date | str | None = None
    ) -> "Explanation":
        """Say why one case differs from another, on the days as they happened.

        Parameters
        ----------
        case
            One of the results' cases.
        baseline
            The case to compare with. By default `bau`, or else the first case; in an estimate, its
            own baseline.
        day
            One local date, with no weight. By default, the weighted sum over the days that every
            case has.

        Returns
        -------
        Explanation
            Print it for the words. Its `days`, `hours`, `units`, `carriers`, `commitments` and
            `payments` are tables.
        """
        from flexplugin.outputs.results.explanation import Explanation  # brings in PyPSA

        baseline = self._baseline if baseline is None else baseline
        self._require_case(case)
        self._require_case(baseline)
        when = None if day is None else self._date(day, case, baseline)
        return Explanation(self._system, case, baseline, when)

    def table(self, name: str, case: str, day: date | str | None = None) -> pd.DataFrame:
        """Give a case's results as a tidy table, in local time.

        Parameters
        ----------
        name
            `"dispatch"` has a row for each interval and unit, `"prices"` for each interval and bus,
            `"payments"` for each participant and item, and `"congestion"` for each branch or link
            that binds.
        case
            One of the results' cases.
        day
            One local date. By default, all the case's days.

        Returns
        -------
        pandas.DataFrame
            In MW, $/MWh and $, with each row's `date` and `weight`. The weight is not applied.
        """
        from flexplugin.outputs.results.tidy import tidy  # brings in PyPSA, which is slow

        self._require_case(case)
        weights = self.summary().set_index(["case", "date"]).loc[case, "weight"]
        days = weights.index if day is None else [self._date(day, case)]
        return tidy(self._system, name, case, weights[days])

    def expected(
        self, baseline: str | None = None, *, confidence: float = 0.95, by_kind: bool = False
    ) -> pd.DataFrame:
        """Give all the figures of an estimate: costs, lost load, payments and profits.

        Parameters
        ----------
        baseline
            The case to compare with. By default, the estimate's own baseline.
        confidence
            The probability of each interval, between 0 and 1.
        by_kind
            Give the totals of each kind of day, with the number of its `days` and of those
            `simulated`.

        Returns
        -------
        pandas.DataFrame
            A row for each case and figure. The figures are those of the summary, in $ or MWh, and
            each carrier's profit, such as `profit_wind` or `profit_load`. Each has its `mean`,
            `low` and `high`, and its `change` from the baseline with `change_low` and
            `change_high`.

        Raises
        ------
        InputError
            If the folder holds no estimate.
        """
        self._require_comparable(baseline, confidence)
        found = self._require_estimate()
        read = found.by_kind if by_kind else found.expected
        return read(baseline or self._baseline, confidence)

    def captured(
        self, benchmark: str, baseline: str | None = None, *, confidence: float = 0.95
    ) -> pd.DataFrame:
        """Give each case's estimated saving as a share of another case's.

        Parameters
        ----------
        benchmark
            The case whose saving counts as 1, such as `"stochastic"` or `"perfect"`.
        baseline, confidence
            As for `expected`.

        Returns
        -------
        pandas.DataFrame
            A row for each other case, with its `share`, and the `low` and `high` of Fieller's
            interval. Those are infinite if the benchmark's saving cannot be told from zero.

        Raises
        ------
        InputError
            If the folder holds no estimate.
        """
        self._require_comparable(baseline, confidence)
        return self._require_estimate().captured(benchmark, baseline or self._baseline, confidence)

    def effort(self) -> pd.Series:
        """What an estimate took, and what plain sampling would take for the same margin.

        Plain sampling simulates random days in full, each under one random draw. Its variance is
        estimated from the stored sample, and its time from the estimate's own days and replays.

        Returns
        -------
        pandas.Series
            The estimate's `days`, `replays` of each case and CPU `seconds`; plain sampling's
            `plain_draws` and `plain_seconds`; and `speedup`, the ratio of the two times. The last
            three are NaN if the estimate was interrupted or its margin is zero.
        """
        return self._require_estimate().effort()

    def cash(self, by: str = "carrier") -> pd.DataFrame:
        """Tabulate who pays whom, and for what, on the days as they happened.

        Parameters
        ----------
        by
            `"carrier"` or `"participant"`.

        Returns
        -------
        pandas.DataFrame
            A row for each case and group, with the $ received under each item of the settlement,
            then its `cost` and `profit`. They are weighted sums over the days.
        """
        tables = {
            case: cash_table(
                ((w, self.settlement(case, day)) for day, w in self._weights().items()), by
            )
            for case in self.cases
        }
        table = pd.concat(tables, names=["case"]).fillna(0.0)  # a case may have items of its own
        return table[[*table.columns.drop(["cost", "profit"]), "cost", "profit"]]

    def risk(self, by: str = "carrier", *, over: str | None = None) -> pd.DataFrame:
        """Describe how much one day's profit varies, with and without the cash of options.

        Parameters
        ----------
        by
            `"carrier"` or `"participant"`.
        over
            `"draws"` for the spread about each day's own mean, which is forecast risk alone, or
            `"days"` for that between the days as they happened. By default draws, if there are any.

        Returns
        -------
        pandas.DataFrame
            A row for each case and group, in $: the `mean`, the standard deviation `std`, and
            `worst_5`, the mean of the worst 5 %. The same three follow with `_without_options`,
            which takes the options' cash out and leaves the dispatch as it is.
        """
        read, weights = self._outcomes(over), self._weights()
        tables = {
            case: risk_table(
                ((w, read(case, day)) for day, w in weights.items()),
                self.settlement(case, weights.index[0]),
                by,
            )
            for case in self.cases
        }
        return pd.concat(tables, names=["case"])

    def buyer(self, names: str | Sequence[str], *, over: str | None = None) -> pd.DataFrame:
        """Show what options cost a buyer, and what they do for it.

        Parameters
        ----------
        names
            A buyer, a participant or a carrier, or a list of them to take together.
        over
            As for `risk`.

        Returns
        -------
        pandas.DataFrame
            A row for each case, of means for one day. `bought_mwh` is the options bought, up and
            down; in a pool, its share of them. `premium` is the $ paid for them day ahead, with the
            charge for delivery, and `payoff` the $ that they pay back. The columns of `risk`
            follow.
        """
        return buyer_table(self, names, over)

    def concentration(self, case: str, day: date | str) -> pd.DataFrame:
        """Measure market power in the auction, with the three-pivotal-supplier test.

        Parameters
        ----------
        case
            A case with the auction, and with `owners` or mitigation.
        day
            A local date of the results, or its text.

        Returns
        -------
        pandas.DataFrame
            A row for each hour, direction, tier and owner with room. `need` is the MW of imbalance
            when the tier is called, so with all likelier tiers. `room` is the MW that the owner
            could sell at its schedule, after other products and before it withholds any. `sold` and
            `share` are its MW and its share of the tier's sales, and `hhi` is the
            Herfindahl-Hirschman index of those shares, up to 10,000. `rsi3` is the room left
            without this owner and the two largest others, divided by `need`. The owner is `pivotal`
            if that is 1 or less.
        """
        market = self.day_ahead(case, day)
        if "option_room" not in market:
            raise InputError(
                f"'{case}' needs the auction, and the key owners, for its concentration."
            )
        table = concentration(market).to_dataframe(["time", "direction", "tier", "owner"])
        return table[table.pop("tested")].sort_index()

    def audit(self) -> pd.DataFrame:
        """Recheck the stored results against the stored inputs, without the optimisation code.

        Returns
        -------
        pandas.DataFrame
            A row for each finding, so it is empty if all is well. Its `attrs["unchecked"]` lists
            what the audit could not check of your own products.
        """
        from flexplugin.outputs.results.auditor import Auditor  # brings in PyPSA, which is slow

        return Auditor(self.study(), self._products).check_folder(self.path)

    def day_ahead(self, case: str, day: date | str) -> xr.Dataset:
        """Read one day's day-ahead market.

        Parameters
        ----------
        case
            One of the results' cases.
        day
            A local date of the results, or its text.

        Returns
        -------
        xarray.Dataset
            Schedules, prices and awards by hour in UTC, as `fp.clear` returns them. Each built-in
            variable has its `units`.
        """
        return read_group(self._file(case, day), "day_ahead")

    def real_time(self, case: str, day: date | str) -> xr.Dataset:
        """Read one day's real-time dispatch.

        Parameters
        ----------
        case
            One of the results' cases.
        day
            A local date of the results, or its text.

        Returns
        -------
        xarray.Dataset
            Output, flows, prices and realised costs, by interval in UTC. Each built-in variable has
            its `units`.
        """
        return read_group(self._file(case, day), "real_time")

    def settlement(self, case: str, day: date | str) -> xr.Dataset:
        """Read one day's settlement.

        Parameters
        ----------
        case
            One of the results' cases.
        day
            A local date of the results, or its text.

        Returns
        -------
        xarray.Dataset
            $ by participant: `cash` by item, which is positive when received, `cost`, `profit` and
            `option_cash`.
        """
        return read_group(self._file(case, day), "settlement")

    def draws(self, case: str, day: date | str) -> xr.Dataset:
        """Read one day's outcomes under each draw. The run must have had draws.

        Parameters
        ----------
        case
            One of the results' cases.
        day
            A local date of the results, or its text.

        Returns
        -------
        xarray.Dataset
            Along `draw`: the summary's figures, and each participant's `profit` and `option_cash`
            in $.
        """
        path = self._file(case, day)
        if not self._has_draws and not summary_row(path)["draws"]:
            raise InputError(f"{self.path} has no draws. Run with draws=N, or --draws N.")
        return read_group(path, "draws")

    def to_pypsa(self, case: str, day: date | str) -> "pypsa.Network":
        """Give a day's real-time dispatch as a solved network, for PyPSA's statistics and plots.

        Parameters
        ----------
        case
            One of the results' cases.
        day
            A local date of the results, or its text.

        Returns
        -------
        pypsa.Network
            The study's network, whose snapshots are the dispatch intervals in UTC, weighted by
            their hours. Its prices are those of real time. Lost load and over-generation are
            generators of those carriers.
        """
        from flexplugin.outputs.export.solved import (
            solved_network,  # brings in PyPSA, which is slow
        )

        result = self.real_time(case, day)
        return solved_network(self._study_of(case), result)

    def power_flow(self, case: str, time: datetime | str, **options: Any) -> "PowerFlow":
        """Run an AC power flow of one dispatch interval. It needs the `pandapower` extra.

        Parameters
        ----------
        case
            One of the results' cases.
        time
            A time within the interval. It is UTC unless it has an offset.
        **options
            Arguments of pandapower's `runpp`, such as `enforce_q_lims=True`.

        Returns
        -------
        PowerFlow
            Voltages, flows, losses and violations.

        Raises
        ------
        SolveError
            If the power flow does not converge.
        """
        from flexplugin.outputs.export.power_flow import (
            power_flow,  # brings in PyPSA, which is slow
        )

        study, moment = self._study_of(case), _utc(time)
        day = moment.tz_convert(study.settings.timezone).date()
        result, start = self.real_time(case, day), moment.tz_convert(None)
        times = result.indexes["time"]
        holds = (times <= start) & (start < times + study.settings.real_time.step)
        if not holds.any():
            raise InputError(
                f"No interval holds {start} UTC. That day has {times[0]} to {times[-1]}."
            )
        return power_flow(study, result.isel(time=holds), **options)

    def study(self) -> "Study":
        """Read the stored inputs.

        Returns
        -------
        Study
            The network, series and settings that were run, ready to run again.
        """
        from flexplugin.inputs.study.stored import read_inputs  # brings in PyPSA, which is slow

        return read_inputs(self.path / "inputs")

    def _outcomes(self, over: str | None) -> Callable[[str, date], xr.Dataset]:
        over = over or ("draws" if self._has_draws else "days")
        if over not in ("draws", "days"):
            raise InputError(f"over must be 'draws' or 'days'; it is {over!r}.")
        return self._shared_draws if over == "draws" else self.settlement

    @cached_property
    def _system(self) -> "StoredSystem":
        from flexplugin.outputs.results.system import StoredSystem  # brings in PyPSA, which is slow

        return StoredSystem(self)

    def _causes(self, baseline: str, *, over_draws: bool) -> pd.DataFrame:
        if self._estimate:
            totals = self._estimate.means(baseline)
        elif over_draws:
            totals = mean_of_draws(self._drawn_totals, self._weights().to_numpy())
        else:
            totals = weighted(self.summary(), SPLIT)
        prices = {row["case"]: row["penalties"] for row in self._rows}
        return split(totals, pd.DataFrame.from_dict(prices, "index"), baseline)

    def _shared_draws(self, case: str, day: date) -> xr.Dataset:
        return self.draws(case, day).isel(draw=slice(self._draws or None))

    @cached_property
    def _drawn_totals(self) -> dict[str, list[xr.Dataset]]:
        days = self._weights().index
        return {case: [self._shared_draws(case, day)[SPLIT] for day in days] for case in self.cases}

    def _study_of(self, case: str) -> "Study":
        design = self._design(case)
        return self.study().replace(**design.keys) if design and design.keys else self.study()


def _utc(time: datetime | str) -> pd.Timestamp:
    moment = pd.to_datetime(time, utc=True, format="ISO8601", errors="coerce")
    if not isinstance(moment, pd.Timestamp):
        raise InputError(f"{time!r} is not a time. Write it like '2024-01-31 13:00'.")
    return moment


def open_results(path: str | os.PathLike[str]) -> Results:
    """Open stored results, without solving anything.

    Parameters
    ----------
    path
        The folder that a run wrote.

    Returns
    -------
    Results
        Its cases and days.
    """
    return Results(path)

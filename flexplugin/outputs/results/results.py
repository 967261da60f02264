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
    """The days and cases stored in a folder. The NetCDF files are the record.

    `case` is one of `cases`. `day` is one of `dates`, or its text.
    docs/reference/results.md lists the
    columns and the variables.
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
        """Those that have a stored day."""
        return self._cases

    @property
    def dates(self) -> list[date]:
        """The local days that any case has."""
        return self._dates

    def summary(self) -> pd.DataFrame:
        """One row per date and case. Costs are for that day alone; `weight` is not applied."""
        return self._summary()

    def compare(self, baseline: str | None = None, *, confidence: float = 0.95) -> pd.DataFrame:
        """One row per case: weighted totals over the days that every case has.

        With draws, also their mean cost, and the saving over `baseline` (by default `bau`) with its
        paired confidence interval. With days chosen in merit order, also the interval of the total
        cost of all the days that they stand for. The saving is split by cause: that of the draws,
        or else that of the days as they happened. In an estimate, the means, their intervals and
        the causes are for all the days that it stands for.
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
        """Why `case` differs from `baseline` (by default `bau`), on the days as they happened.

        Without a `day`, it is weighted over the days that every case has. Print it for the words.
        Its `days`, `hours`, `units`, `carriers`, `commitments` and `payments` are tables.
        """
        from flexplugin.outputs.results.explanation import Explanation  # brings in PyPSA

        baseline = self._baseline if baseline is None else baseline
        self._require_case(case)
        self._require_case(baseline)
        when = None if day is None else self._date(day, case, baseline)
        return Explanation(self._system, case, baseline, when)

    def table(self, name: str, case: str, day: date | str | None = None) -> pd.DataFrame:
        """A tidy table in local time: "dispatch", "prices", "congestion" or "payments".

        Without a `day`, it has all the case's days. No weight is applied.
        """
        from flexplugin.outputs.results.tidy import tidy  # brings in PyPSA, which is slow

        self._require_case(case)
        weights = self.summary().set_index(["case", "date"]).loc[case, "weight"]
        days = weights.index if day is None else [self._date(day, case)]
        return tidy(self._system, name, case, weights[days])

    def expected(
        self, baseline: str | None = None, *, confidence: float = 0.95, by_kind: bool = False
    ) -> pd.DataFrame:
        """All figures of an estimate, by case: costs, lost load, payments and each party's profit.

        Each has its `mean`, `low` and `high`, and its `change` from `baseline` with `change_low`
        and `change_high`. With `by_kind`, they are the totals of each kind of day.
        """
        self._require_comparable(baseline, confidence)
        if not self._estimate:
            raise InputError(f"{self.path} holds no estimate. fp.estimate(study) makes one.")
        read = self._estimate.by_kind if by_kind else self._estimate.expected
        return read(baseline or self._baseline, confidence)

    def cash(self, by: str = "carrier") -> pd.DataFrame:
        """$ by item, for each case and carrier or participant, weighted over the days."""
        tables = {
            case: cash_table(
                ((w, self.settlement(case, day)) for day, w in self._weights().items()), by
            )
            for case in self.cases
        }
        table = pd.concat(tables, names=["case"]).fillna(0.0)  # a case may have items of its own
        return table[[*table.columns.drop(["cost", "profit"]), "cost", "profit"]]

    def risk(self, by: str = "carrier", *, over: str | None = None) -> pd.DataFrame:
        """A day's profit: its mean, deviation and worst 5 %, with and without the option cash.

        `over` is "draws", for the spread within a day, or "days". The default is draws, if any.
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
        """By case, a mean day of some buyers, participants or carriers, taken together.

        It has the options that they bought, the `premium` paid and the `payoff` received, and the
        columns of `risk`.
        """
        return buyer_table(self, names, over)

    def concentration(self, case: str, day: date | str) -> pd.DataFrame:
        """The auction's supply by hour, direction, tier and owner, and who is pivotal in it."""
        market = self.day_ahead(case, day)
        if "option_room" not in market:
            raise InputError(
                f"'{case}' needs the auction, and the key owners, for its concentration."
            )
        table = concentration(market).to_dataframe(["time", "direction", "tier", "owner"])
        return table[table.pop("tested")].sort_index()

    def audit(self) -> pd.DataFrame:
        """Recheck the files against the stored inputs. One row per finding; none if all is well.

        The table's `attrs["unchecked"]` lists what the audit could not check of users' products.
        """
        from flexplugin.outputs.results.auditor import Auditor  # brings in PyPSA, which is slow

        return Auditor(self.study(), self._products).check_folder(self.path)

    def day_ahead(self, case: str, day: date | str) -> xr.Dataset:
        """The schedules, prices and awards of the day-ahead market, by hour."""
        return read_group(self._file(case, day), "day_ahead")

    def real_time(self, case: str, day: date | str) -> xr.Dataset:
        """The dispatch, prices and realised costs, by interval."""
        return read_group(self._file(case, day), "real_time")

    def settlement(self, case: str, day: date | str) -> xr.Dataset:
        """$ by participant: `cash` by item, `cost` and `profit`."""
        return read_group(self._file(case, day), "settlement")

    def draws(self, case: str, day: date | str) -> xr.Dataset:
        """The day's totals and profits under each drawn outcome."""
        path = self._file(case, day)
        if not self._has_draws and not summary_row(path)["draws"]:
            raise InputError(f"{self.path} has no draws. Run with draws=N, or --draws N.")
        return read_group(path, "draws")

    def to_pypsa(self, case: str, day: date | str) -> "pypsa.Network":
        """The day's real-time dispatch as a solved network, for PyPSA's statistics and plots."""
        from flexplugin.outputs.export.solved import (
            solved_network,  # brings in PyPSA, which is slow
        )

        result = self.real_time(case, day)
        return solved_network(self._study_of(case), result)

    def power_flow(self, case: str, time: datetime | str, **options: Any) -> "PowerFlow":
        """An AC power flow of the dispatch interval that holds `time`, by pandapower.

        `time` is UTC unless it has an offset. `options` go to pandapower's `runpp`.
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
        """The network, series and settings that were run."""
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
    """Open the folder that a run wrote."""
    return Results(path)

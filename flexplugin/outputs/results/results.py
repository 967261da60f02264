"""A folder of results, opened for reading."""

import json
import os
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from flexplugin.errors import InputError, listed
from flexplugin.outputs.results.comparison import compare, paired, shared_days
from flexplugin.outputs.results.files import read_group
from flexplugin.outputs.results.money import cash_table, risk_table
from flexplugin.simulation.cases import CASES
from flexplugin.simulation.totals import TOTALS

if TYPE_CHECKING:
    import pypsa

    from flexplugin.inputs.study.study import Study
    from flexplugin.outputs.export.power_flow import PowerFlow

_OPTIONAL = "merit_order_cost"


def day_files(folder: Path) -> list[Path]:
    return sorted(path for case in CASES for path in (folder / case).glob("????-??-??.nc"))


def summary_row(path: Path) -> dict[str, Any]:
    root = read_group(path)
    if (root.attrs["case"], root.attrs["date"]) != (path.parent.name, path.stem):
        raise InputError(f"{path}: it holds {root.attrs['case']} on {root.attrs['date']}.")
    labels = {"date": date.fromisoformat(path.stem), "case": path.parent.name}
    totals = {name: float(root[name]) for name in TOTALS if name != _OPTIONAL or name in root}
    draws = json.loads(root.attrs["settings"])["draws"]
    return labels | totals | {"inputs_hash": root.attrs["inputs_hash"], "draws": draws}


def summary_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    ordered = sorted(rows, key=lambda row: (row["date"], list(CASES).index(row["case"])))
    table = pd.DataFrame(ordered, columns=["date", "case", *TOTALS])
    return table if table[_OPTIONAL].notna().any() else table.drop(columns=_OPTIONAL)


class Results:
    """The days and cases stored in a folder. The NetCDF files are the record.

    `case` is one of `cases`. `day` is one of `dates`, or its text. docs/results.md lists the
    columns and the variables.
    """

    path: Path

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"Give the folder that a run wrote, not a {type(path).__name__}.")
        self.path = Path(path).expanduser()
        self._findings: pd.DataFrame | None = None  # of the audit that ended the run, if any
        self._rows = [summary_row(file) for file in day_files(self.path)]
        if not self._rows:
            raise InputError(f"{path}: no results here. {_where_else(self.path)}")
        if len({row["inputs_hash"] for row in self._rows}) > 1:
            raise InputError(f"{path}: its files come from runs with different inputs.")

    def __repr__(self) -> str:
        return f"<Results at {self.path}: {len(self.dates)} days of {', '.join(self.cases)}>"

    @property
    def cases(self) -> list[str]:
        """Those that have a stored day."""
        return [case for case in CASES if any(row["case"] == case for row in self._rows)]

    @property
    def dates(self) -> list[date]:
        """The local days that any case has."""
        return sorted({row["date"] for row in self._rows})

    def summary(self) -> pd.DataFrame:
        """One row per date and case. Costs are for that day alone; `weight` is not applied."""
        return summary_table(self._rows)

    def compare(self, baseline: str | None = None, *, confidence: float = 0.95) -> pd.DataFrame:
        """One row per case: weighted totals over the days that every case has.

        With draws, also their mean cost, and the saving over `baseline` (by default `bau`) with its
        paired confidence interval. With days chosen in merit order, also the interval of the total
        cost of all the days that they stand for.
        """
        if baseline is not None and baseline not in self.cases:
            raise InputError(f"The baseline '{baseline}' is not among {listed(self.cases)}.")
        if not 0 < confidence < 1:
            raise InputError(f"confidence must lie between 0 and 1; it is {confidence!r}.")
        table = compare(self.summary(), confidence)
        if not self._has_draws:
            return table
        weights = self._weights()
        costs = {
            case: [self.draws(case, day)["total_cost"].values for day in weights.index]
            for case in self.cases
        }
        baseline = baseline or ("bau" if "bau" in costs else self.cases[0])
        return table.join(paired(costs, weights.to_numpy(), baseline, confidence))

    def cash(self, by: str = "carrier") -> pd.DataFrame:
        """$ by item, for each case and carrier or participant, weighted over the days."""
        tables = {
            case: cash_table(
                ((w, self.settlement(case, day)) for day, w in self._weights().items()), by
            )
            for case in self.cases
        }
        return pd.concat(tables, names=["case"])

    def risk(self, by: str = "carrier", *, over: str | None = None) -> pd.DataFrame:
        """A day's profit: its mean, deviation and worst 5 %, with and without the option cash.

        `over` is "draws", for the spread within a day, or "days". The default is draws, if any.
        """
        over = over or ("draws" if self._has_draws else "days")
        if over not in ("draws", "days"):
            raise InputError(f"over must be 'draws' or 'days'; it is {over!r}.")
        read, weights = self.draws if over == "draws" else self.settlement, self._weights()
        tables = {
            case: risk_table(
                ((w, read(case, day)) for day, w in weights.items()),
                self.settlement(case, weights.index[0]),
                by,
            )
            for case in self.cases
        }
        return pd.concat(tables, names=["case"])

    def audit(self) -> pd.DataFrame:
        """Recheck the files against the stored inputs. One row per finding; none if all is well."""
        from flexplugin.audit.auditor import Auditor  # brings in PyPSA, which is slow

        return Auditor(self.study()).check(day_files(self.path))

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
        if not self._has_draws:
            raise InputError(f"{self.path} has no draws. Run with draws=N, or --draws N.")
        return read_group(self._file(case, day), "draws")

    def to_pypsa(self, case: str, day: date | str) -> "pypsa.Network":
        """The day's real-time dispatch as a solved network, for PyPSA's statistics and plots."""
        from flexplugin.outputs.export.solved import (
            solved_network,  # brings in PyPSA, which is slow
        )

        result = self.real_time(case, day)
        return solved_network(self.study(), result)

    def power_flow(self, case: str, time: datetime | str, **options: Any) -> "PowerFlow":
        """An AC power flow of the dispatch interval that holds `time`, by pandapower.

        `time` is UTC unless it has an offset. `options` go to pandapower's `runpp`.
        """
        from flexplugin.outputs.export.power_flow import (
            power_flow,  # brings in PyPSA, which is slow
        )

        study, moment = self.study(), _utc(time)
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

    @property
    def _has_draws(self) -> bool:
        return self._rows[0]["draws"] > 0

    def _weights(self) -> pd.Series:
        return shared_days(self.summary()).groupby("date")["weight"].first()

    def _file(self, case: str, day: date | str) -> Path:
        path = self.path / str(case) / f"{str(day)[:10]}.nc"
        if not path.is_file():
            raise InputError(
                f"{self.path} has no result for '{case}' on {day}. "
                f"It has {listed(self.cases)} on {listed(self.dates)}."
            )
        return path


def _where_else(path: Path) -> str:
    """The usual slips name a study, a part of its results, or the folder above them."""
    near = [*path.parents[:2], *sorted(file.parent for file in path.glob("*/summary.csv"))]
    if is_study := path.suffix == ".toml" or (path / "study.toml").is_file():
        near = [Path("results", path.resolve().stem)]
    if found := [folder for folder in near if day_files(folder)]:
        return f"Did you mean {listed(found)}?"
    return "This is a study. " * is_study + "Give the folder that holds summary.csv."


def _utc(time: datetime | str) -> pd.Timestamp:
    moment = pd.to_datetime(time, utc=True, format="ISO8601", errors="coerce")
    if not isinstance(moment, pd.Timestamp):
        raise InputError(f"{time!r} is not a time. Write it like '2024-01-31 13:00'.")
    return moment


def open_results(path: str | os.PathLike[str]) -> Results:
    """Open the folder that a run wrote."""
    return Results(path)

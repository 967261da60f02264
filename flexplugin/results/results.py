"""A folder of results, opened for reading."""

import os
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from flexplugin.errors import InputError, listed
from flexplugin.results.comparison import compare
from flexplugin.results.files import TOTALS, read_group
from flexplugin.simulation.cases import CASES

if TYPE_CHECKING:
    from flexplugin.study.study import Study


def day_files(folder: Path) -> list[Path]:
    return sorted(path for case in CASES for path in (folder / case).glob("????-??-??.nc"))


def summary_row(path: Path) -> dict[str, Any]:
    root = read_group(path)
    if (root.attrs["case"], root.attrs["date"]) != (path.parent.name, path.stem):
        raise InputError(f"{path}: it holds {root.attrs['case']} on {root.attrs['date']}.")
    labels = {"date": date.fromisoformat(path.stem), "case": path.parent.name}
    totals = {name: float(root[name]) for name in TOTALS}
    return labels | totals | {"inputs_hash": root.attrs["inputs_hash"]}


def summary_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    ordered = sorted(rows, key=lambda row: (row["date"], list(CASES).index(row["case"])))
    return pd.DataFrame(ordered, columns=["date", "case", *TOTALS])


class Results:
    """The days and cases stored in a folder. The NetCDF files are the record."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        self._rows = [summary_row(file) for file in day_files(self.path)]
        if not self._rows:
            raise InputError(f"{path}: no results here. Give the folder that holds summary.csv.")
        if len({row["inputs_hash"] for row in self._rows}) > 1:
            raise InputError(f"{path}: its files come from runs with different inputs.")

    def __repr__(self) -> str:
        return f"<Results at {self.path}: {len(self.dates)} days of {', '.join(self.cases)}>"

    @property
    def cases(self) -> list[str]:
        return [case for case in CASES if any(row["case"] == case for row in self._rows)]

    @property
    def dates(self) -> list[date]:
        return sorted({row["date"] for row in self._rows})

    def summary(self) -> pd.DataFrame:
        """One row per date and case. Costs are for that day alone; `weight` is not applied."""
        return summary_table(self._rows)

    def compare(self) -> pd.DataFrame:
        """One row per case: weighted totals over the days that every case has."""
        return compare(self.summary())

    def day_ahead(self, case: str, day: date | str) -> xr.Dataset:
        return read_group(self._file(case, day), "day_ahead")

    def real_time(self, case: str, day: date | str) -> xr.Dataset:
        return read_group(self._file(case, day), "real_time")

    def study(self) -> "Study":
        """The network, series and settings that were run."""
        from flexplugin.study.stored import read_inputs  # brings in PyPSA, which is slow

        return read_inputs(self.path / "inputs")

    def _file(self, case: str, day: date | str) -> Path:
        path = self.path / str(case) / f"{str(day)[:10]}.nc"
        if not path.is_file():
            raise InputError(
                f"{self.path} has no result for '{case}' on {day}. "
                f"It has {listed(self.cases)} on {listed(self.dates)}."
            )
        return path


def open_results(path: str | os.PathLike[str]) -> Results:
    """Open the folder that a run wrote."""
    return Results(path)

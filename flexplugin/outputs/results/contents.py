"""What a results folder holds: which cases, days and draws, and of which run."""

import os
import warnings
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from flexplugin.errors import FlexpluginWarning, InputError, listed
from flexplugin.inputs.study.cases import BASELINE, PRESETS
from flexplugin.inputs.study.record import Record
from flexplugin.outputs.results.comparison import shared_days
from flexplugin.outputs.results.estimate_file import StoredEstimate
from flexplugin.outputs.results.estimated import Estimated
from flexplugin.outputs.results.folder import (
    case_names,
    day_file,
    day_files,
    summary_row,
    summary_table,
)


class Contents:
    """The index on which `Results` builds. None of it is public."""

    _estimate: Estimated | None = None

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"Give the folder that a run wrote, not a {type(path).__name__}.")
        self.path = Path(path).expanduser()
        self._names = case_names(self.path)
        self._rows = [summary_row(file) for file in day_files(self.path)]
        if not self._rows:
            raise InputError(f"{path}: no results here. {_where_else(self.path)}")
        self._require_one_run()
        stored = StoredEstimate.read(self.path)
        if stored and stored.found and stored.inputs_hash == self._rows[0]["inputs_hash"]:
            self._estimate = Estimated(stored, self._cases)

    @property
    def _cases(self) -> list[str]:
        return [case for case in self._names if any(row["case"] == case for row in self._rows)]

    @property
    def _dates(self) -> list[date]:
        return sorted({row["date"] for row in self._rows})

    def _summary(self) -> pd.DataFrame:
        return summary_table(self._rows, self._names)

    def _require_case(self, case: str) -> None:
        if case not in self._cases:
            raise InputError(f"{self.path} has no case {case!r}. It has {listed(self._cases)}.")

    def _require_estimate(self) -> Estimated:
        if not self._estimate:
            raise InputError(f"{self.path} holds no estimate. fp.estimate(study) makes one.")
        return self._estimate

    def _date(self, day: date | str, *cases: str) -> date:
        files = [self._file(case, day) for case in cases]
        return date.fromisoformat(files[0].stem)

    def _require_comparable(self, baseline: str | None, confidence: float) -> None:
        if baseline is not None and baseline not in self._cases:
            raise InputError(f"The baseline '{baseline}' is not among {listed(self._cases)}.")
        if not 0 < confidence < 1:
            raise InputError(f"confidence must lie between 0 and 1; it is {confidence!r}.")

    @property
    def _settings(self) -> dict[str, Any]:
        """By case, as its files hold them."""
        stored = {row["case"]: row["settings"] for row in self._rows}
        return {case: stored[case] for case in self._cases}

    @property
    def _has_draws(self) -> bool:
        return self._draws > 0

    @property
    def _draws(self) -> int:
        """Those that every file has."""
        return min(row["draws"] for row in self._rows)

    @property
    def _baseline(self) -> str:
        if self._estimate and self._estimate.goal.baseline in self._estimate.cases:
            return self._estimate.goal.baseline
        return BASELINE if BASELINE in self._cases else self._cases[0]

    @property
    def _perfect(self) -> str | None:
        """The first case with perfect foresight, which the others' gap is measured from."""
        return next(iter(self._with_foresight), None)

    @property
    def _with_foresight(self) -> list[str]:
        return [case for case in self._cases if PRESETS[self._base(case)].foresight]

    def _base(self, case: str) -> str:
        return design.base if (design := self._design(case)) else case

    def _design(self, case: str) -> Any:
        return next((row["design"] for row in self._rows if row["case"] == case), None)

    def _warn_of_unequal_draws(self) -> None:
        most = max(row["draws"] for row in self._rows)
        if fewer := dict.fromkeys(row["case"] for row in self._rows if row["draws"] < most):
            message = (
                f"{listed(fewer)} has days with under {most} draws, so only {self._draws} count."
            )
            warnings.warn(message, FlexpluginWarning, stacklevel=3)

    def _require_one_run(self) -> None:
        hashes = {row["inputs_hash"] for row in self._rows}
        with suppress(InputError):
            if (record := Record.read(self.path)).format_1:  # days were added to such a folder
                hashes = {
                    record.inputs_hash if h == record.format_1.inputs_hash else h for h in hashes
                }
        designs = [(row["design"], self._design(row["case"])) for row in self._rows]
        if len(hashes) > 1 or any(
            one and first and not one.is_like(first) for one, first in designs
        ):
            raise InputError(f"{self.path}: its files come from runs with different inputs.")

    def _weights(self) -> pd.Series:
        return shared_days(self._summary()).groupby("date")["weight"].first()

    def _file(self, case: str, day: date | str) -> Path:
        path = day_file(self.path, str(day)[:10], str(case))
        if not path.is_file():
            raise InputError(
                f"{self.path} has no result for '{case}' on {day}. "
                f"It has {listed(self._cases)} on {listed(self._dates)}."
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

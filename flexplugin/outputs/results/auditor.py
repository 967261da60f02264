"""Audit the files of a folder, each by what the folder's record says of its case."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from flexplugin.audit.awards import AwardRules
from flexplugin.audit.continuity import Continuity
from flexplugin.audit.day import check_day
from flexplugin.audit.findings import Excess, Finding, table, worst
from flexplugin.audit.inputs import Inputs
from flexplugin.audit.provenance import provenance
from flexplugin.audit.stages import real_time_stage
from flexplugin.audit.stored import identity, read
from flexplugin.errors import InputError
from flexplugin.inputs.study.cases import PRESETS
from flexplugin.inputs.study.fingerprint import fingerprint
from flexplugin.inputs.study.record import CaseRecord, Record
from flexplugin.inputs.study.study import Study
from flexplugin.outputs.results.files import read_group
from flexplugin.outputs.results.folder import day_file, day_files, summary_row
from flexplugin.outputs.results.products import StoredDay, built_in
from flexplugin.outputs.results.records import case_record, read_record
from flexplugin.products.built_in import BuiltIn
from flexplugin.products.product import Product
from flexplugin.simulation.cases import CaseSpec


class Auditor:
    def __init__(
        self, study: Study, at_hand: Mapping[str, Sequence[Product]] | None = None
    ) -> None:
        """`at_hand` has, by case, the products of the run that has just ended."""
        self._study, self._inputs, self._at_hand = study, Inputs(study), at_hand or {}
        self._fingerprint = cache(partial(fingerprint, study))

    def check_folder(self, folder: Path) -> pd.DataFrame:
        """All its files. A day that was asked for and has none is a finding too."""
        record, last = read_record(folder, self._study), self._study.settings.cases
        asked = {case: record.case_days.get(case, record.days) for case in (*record.cases, *last)}
        missing = [
            (Finding("file.missing", path.name, None, 1.0), case, day)
            for case, days in asked.items()
            if case in last or (folder / case).is_dir()
            for day in days
            if not (path := day_file(folder, day, case)).exists()
        ]
        return self.check(day_files(folder), missing)

    def check(
        self, files: Sequence[Path], found: Sequence[tuple[Finding, str, date]] = ()
    ) -> pd.DataFrame:
        """The findings in files DIR/<case>/<date>.nc: rule, component, time, size, case, date.

        The table's attribute `unchecked` says what could not be checked.
        """
        continuity, records = Continuity(), cache(partial(read_record, study=self._study))
        cases: dict[Path, Inputs] = {}
        found, unchecked = list(found), list[str]()
        for path in sorted({Path(file).absolute() for file in files}):
            (name, day), record = identity(path), records(path.parent.parent)
            if path.parent not in cases:
                case = record.cases.get(name) or self._unlisted(path)
                rules = [
                    (AwardRules if p.digest else built_in(p).rules())(p) for p in case.products
                ]
                cases = {path.parent: self._inputs.of_case(case, rules)}
                unchecked += self._unchecked(name, case)
            findings = self._day(path, cases[path.parent], record, continuity)
            found += [(finding, name, day) for finding in findings]
        findings = table(found)
        findings.attrs["unchecked"] = unchecked
        return findings

    def _day(
        self, path: Path, inputs: Inputs, record: Record, continuity: Continuity
    ) -> Iterator[Finding]:
        (name, day), stored = identity(path), read(path, inputs)
        yield from provenance(stored, name, day, record, self._fingerprint)
        if stored.faults:  # every other rule would only repeat them
            yield from stored.faults
            return
        real_time = real_time_stage(inputs, stored, inputs.day(day))
        yield from continuity.check(path, real_time, record)
        yield from check_day(stored, real_time, record.days.get(day, 0))
        for product in self._at_hand.get(name, ()):
            if not isinstance(product, BuiltIn):
                yield from _own_rules(product, StoredDay(partial(read_group, path)))

    def _unlisted(self, path: Path) -> CaseRecord:
        """A case that was copied in. That is a finding, but its other rules still apply."""
        if (name := path.parent.name) in PRESETS:
            return case_record(CaseSpec.of(self._study, name))
        if design := summary_row(path)["design"]:
            return design
        raise InputError(f"{path}: the folder's record has no case '{name}'.")

    def _unchecked(self, name: str, case: CaseRecord) -> Iterator[str]:
        for product in (product for product in case.products if product.digest):
            parts = []
            if "audit" not in product.hooks:
                parts += ["its own constraints"] * ("define" in product.hooks)
                parts += ["who gets its cash"] * ("settle" in product.hooks)
            elif name not in self._at_hand:
                parts += ["its own rules, which need its class"]
            if parts:
                yield f"{product.name} in the case {name}: {' and '.join(parts)}"


def _own_rules(product: Product, day: StoredDay) -> Iterator[Finding]:
    for rule, beyond in product.audit(day).items():
        beyond = xr.DataArray(beyond)
        others = [dim for dim in beyond.dims if dim != "time"]
        labels = itertools.product(*(beyond[dim].values for dim in others))
        names, timed = (
            [" ".join(map(str, label)) or "all" for label in labels],
            "time" in beyond.dims,
        )
        size = beyond.transpose(..., *others).values.astype(float)
        size = np.reshape(size, (-1, len(names)) if timed else len(names))
        times = beyond["time"].values if timed else None
        yield from worst(product._label, [Excess(rule, names, size)], times)

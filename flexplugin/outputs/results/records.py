"""Draw up a folder's record: for a new run, on top of a stored one, or from format version 1."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from flexplugin.errors import InputError, listed
from flexplugin.inputs.study.cases import PRESETS
from flexplugin.inputs.study.record import (
    FORMAT_VERSION,
    CaseRecord,
    Format1,
    ProductRecord,
    Record,
    block_starts,
)
from flexplugin.outputs.results.folder import DAY_FILE
from flexplugin.products.built_in import BuiltIn
from flexplugin.products.digest import digest
from flexplugin.products.product import Product
from flexplugin.simulation.cases import CaseSpec
from flexplugin.simulation.day import stage_names

if TYPE_CHECKING:
    from flexplugin.inputs.study.study import Study


def case_record(case: CaseSpec) -> CaseRecord:
    return CaseRecord(
        base=case.base,
        keys=case.keys,
        foresight=case.foresight,
        own_warm_up=case.own_warm_up,
        stages=tuple(stage_names(case)),
        products=tuple(map(_product_record, case.products)),
    )


def read_record(folder: Path, study: "Study") -> Record:
    """With what format version 1 left unsaid worked out from the folder's `study`."""
    stored = Record.read(folder)
    if stored.format_version > 1:
        return stored
    names = [name for name in PRESETS if any((folder / name).glob(DAY_FILE))]
    return Record(
        format_version=FORMAT_VERSION,
        inputs_hash=stored.inputs_hash,
        days=stored.days,
        block_starts=block_starts(stored.days, study.settings.block_days),
        draws=study.settings.draws,
        cases={name: case_record(CaseSpec.of(study, name)) for name in names},
        case_days=dict.fromkeys(names, tuple(stored.days)),
        format_1=Format1(inputs_hash=stored.inputs_hash, days=stored.days),
    )


def next_record(
    stored: Record | None,
    inputs_hash: str,
    study: "Study",
    chosen: pd.DataFrame,
    cases: Mapping[str, CaseRecord],
) -> Record:
    """The record of a run of these days and cases, on top of what is `stored`."""
    before = stored or Record(format_version=FORMAT_VERSION, inputs_hash=inputs_hash, days={})
    days = dict(sorted((before.days | chosen["weight"].to_dict()).items()))
    record = before.model_copy(
        update={
            "inputs_hash": inputs_hash,
            "days": days,
            "estimates": before.estimates | dict(chosen.get("merit_order_cost", {}).items()),
            "block_starts": block_starts(days, study.settings.block_days, stored),
            "draws": max(before.draws, study.settings.draws),
            "cases": before.cases | dict(cases),
        }
    )
    needed = {day for block in blocks_for(record, chosen.index) for day in block}
    asked = {name: tuple(sorted({*before.case_days.get(name, ()), *needed})) for name in cases}
    return record.model_copy(update={"case_days": before.case_days | asked})


def blocks_for(record: Record, days: pd.Index) -> list[tuple[date, ...]]:
    """Each block up to the last of the `days` in it, which needs the state of those before."""
    lasts = [(block, max({*block} & {*days}, default=None)) for block in record.blocks()]
    return [tuple(day for day in block if day <= last) for block, last in lasts if last]


def require_addable(stored: Record, chosen: pd.DataFrame, folder: Path) -> None:
    """Days stand for themselves, or are weighted as one set. Anything else would count twice."""
    weights = chosen["weight"].to_dict()
    within = all(stored.days.get(day) == weight for day, weight in weights.items())
    unweighted = {*weights.values(), *stored.days.values()} == {1}
    # Days with an estimate and days without must not share a folder.
    alike = ("merit_order_cost" in chosen) == bool(stored.estimates)
    if not (alike and (within or unweighted or stored.days.keys() <= weights.keys())):
        raise InputError(
            f"{folder} holds other days, {listed(stored.days)}, whose weights do not go with "
            "these. Give all the days with their new weights, choose another folder, or replace "
            "them with --overwrite (overwrite=True in Python)."
        )


def _product_record(product: Product) -> ProductRecord:
    own = not isinstance(product, BuiltIn)
    return ProductRecord(
        name=product._label,
        stages=product._held_in,
        cash_items=product._cash_items,
        hooks=product._own_hooks if own else (),
        digest=digest(product) if own else None,
    )

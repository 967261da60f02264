"""What the audit asks of each product. The general rules then apply to all alike."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from flexplugin.arrays import Floats, Ints
from flexplugin.audit.findings import Excess
from flexplugin.inputs.study.record import ProductRecord

if TYPE_CHECKING:
    from flexplugin.audit.cash import Settlement
    from flexplugin.audit.inputs import Inputs
    from flexplugin.audit.stages import StoredStage
    from flexplugin.audit.storage import Storage

Layout = dict[str, dict[str, str]]  # by group and dimensions, the names of variables
Deployment = tuple[Floats, Floats, Floats]  # MW more from sellers, members and links


@dataclass(frozen=True)
class Sale:
    """One product in one direction."""

    direction: str
    response: float  # hours
    backing: float  # hours of stored energy
    switching: bool  # it may be met by a start (up) or a stop (down)
    sustained: bool  # it may be called hour after hour
    mw: Floats  # (time, resource)


class ProductRules:
    earns = True  # its cash reduces a make-whole payment
    schedules_buyers = False  # so their output is bounded by its own rules, not by their capacity

    def __init__(self, record: ProductRecord) -> None:
        self.record = record

    def layout(self, inputs: "Inputs", edges: Ints) -> Layout:
        """The variables that a day's file must hold."""
        return {}

    def labels(self, inputs: "Inputs") -> dict[str, pd.Index]:
        """Those of its own dimensions."""
        return {}

    def sales(self, stage: "StoredStage") -> Iterator[Sale]:
        """For the rules of capacity, ramp and stored energy."""
        return iter(())

    def deployments(self, market: "StoredStage") -> Iterator[Deployment]:
        """For the rules of deliverability."""
        return iter(())

    def injection(self, stage: "StoredStage") -> Floats | float:
        """MW (time, bus) that it adds to the power balance."""
        return 0.0

    def drain(self, market: "StoredStage", storage: "Storage") -> Floats | float:
        """MW (time, storage unit) of stored energy that it is expected to use."""
        return 0.0

    def day_ahead(self, market: "StoredStage") -> Iterator[Excess]:
        return iter(())

    def real_time(self, stage: "StoredStage", market: "StoredStage") -> Iterator[Excess]:
        return iter(())

    def cash(self, settlement: "Settlement") -> Iterator[Excess]:
        return iter(())


def negative(stage: "StoredStage", *names: str, along: str) -> Iterator[Excess]:
    """Volumes, whose last dimension is `along`, may not be below zero."""
    for name in (name for name in names if name in stage.data):
        between = tuple(range(1, stage[name].ndim - 1))
        yield Excess("negative_award", stage[along].tolist(), -stage[name].min(between))

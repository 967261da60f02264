"""The study's keys for scarcity pricing."""

from itertools import combinations
from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from flexplugin.inputs.study.section import Section


class Period(Section):
    """The error in some months and local hours, where hour 0 begins at midnight."""

    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(
        default=tuple(range(1, 13)), min_length=1
    )
    """The months in which it holds."""
    hours: tuple[Annotated[int, Field(ge=0, le=23)], ...] = Field(
        default=tuple(range(24)), min_length=1
    )
    """The local hours in which it holds, by their start."""
    mean: float = 0
    """The mean error, in MW. A positive error uses reserve up."""
    deviation: NonNegativeFloat
    """The standard deviation of the error, in MW."""


class Scarcity(Section):
    """MW throughout. The error is that of reserve an hour ahead; positive uses reserve up."""

    mode: Literal["off", "adder", "co-optimised"] = "off"
    """Whether the operating reserve demand curve (ORDC) is added to prices afterwards, or is
    co-optimised with energy. The other keys need it."""
    minimum_contingency: NonNegativeFloat = 0
    """MW of reserve at which load is lost."""
    error: Literal["fitted"] | tuple[Period, ...] = "fitted"
    """The error an hour ahead: fitted to the study's net load, or given as a list of periods."""

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.model_fields_set and "mode" not in self.model_fields_set:
            raise ValueError("set mode to 'adder' or 'co-optimised', or its other keys do nothing.")
        if self.error != "fitted":
            _require_one_period_each([_cells(period) for period in self.error])
        return self


def _cells(period: Period) -> set[tuple[int, int]]:
    return {(month, hour) for month in period.months for hour in period.hours}


def _require_one_period_each(periods: list[set[tuple[int, int]]]) -> None:
    for one, other in combinations(periods, 2):
        if both := one & other:
            raise ValueError("error has two periods for month {} at hour {}.".format(*min(both)))
    if missing := _cells(Period(deviation=0)).difference(*periods):
        raise ValueError("error has no period for month {} at hour {}.".format(*min(missing)))

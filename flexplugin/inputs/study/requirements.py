"""A requirement in MW: a number, one for each local hour of the day, or a time series."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import (
    Field,
    NonNegativeFloat,
    PlainSerializer,
    PlainValidator,
    SerializationInfo,
    TypeAdapter,
    field_validator,
)

from flexplugin.arrays import Floats
from flexplugin.inputs.study.durations import Duration, write_duration
from flexplugin.inputs.study.section import Section

BRIEFLY = {"briefly": True}  # the context of a dump that only describes each time series
_MW = Annotated[float, Field(ge=0, allow_inf_nan=False)]
_NUMBER, _HOURLY = TypeAdapter[float](_MW), TypeAdapter[tuple[float, ...]](tuple[_MW, ...])


class TimeSeries(Section):
    """Held among the keys, so that it is stored, hashed and varied as they are."""

    start: datetime
    """When the first value begins, in UTC."""
    step: Duration
    """How long each value holds."""
    mw: Annotated[tuple[NonNegativeFloat, ...], Field(min_length=1)]
    """The requirement in each step, in MW."""

    @field_validator("start")
    @classmethod
    def _in_utc(cls, start: datetime) -> datetime:
        return start.astimezone(UTC).replace(tzinfo=None) if start.tzinfo else start

    @field_validator("step")
    @classmethod
    def _takes_time(cls, step: timedelta) -> timedelta:
        if not step:
            raise ValueError("must be longer than zero.")
        return step

    @property
    def end(self) -> datetime:
        return self.start + self.step * len(self.mw)

    def means(self, times: pd.Index, hours: float) -> Floats:
        """Over steps of so many `hours`. Beyond its ends it keeps its first and its last value."""
        own, length = self.step.total_seconds(), round(hours * 3600)
        edges = (times[0] - self.start).total_seconds() + length * np.arange(len(times) + 1)
        rows = np.arange(edges[0] // own, edges[-1] // own + 1).astype(int)
        mw = np.array([self.mw[row] for row in rows.clip(0, len(self.mw) - 1)])
        energy = np.interp(edges / own, np.append(rows, rows[-1] + 1), np.append(0, mw.cumsum()))
        return (np.diff(energy) * own / length).round(9)


def _checked(given: Any) -> Any:
    if isinstance(given, TimeSeries | Mapping):
        return TimeSeries.model_validate(given)
    if isinstance(given, bool):
        raise ValueError("needs a value, not true or false.")
    if not np.iterable(given) or isinstance(given, str | bytes):
        return _NUMBER.validate_python(given)
    if len(hourly := _HOURLY.validate_python(list(given))) != 24:
        raise ValueError(f"has {len(hourly)} values. A list needs 24, one for each hour of a day.")
    return hourly


def _dumped(value: Any, info: SerializationInfo) -> Any:
    if not isinstance(value, TimeSeries):
        return value
    if info.context == BRIEFLY:
        return f"{len(value.mw)} values, every {write_duration(value.step)} from {value.start} UTC"
    return value.model_dump(mode=info.mode)


Requirement = Annotated[
    float | tuple[float, ...] | TimeSeries, PlainValidator(_checked), PlainSerializer(_dumped)
]


def sampled(requirement: Requirement, times: pd.Index, hours: float, timezone: str) -> Floats:
    """MW in the steps of so many `hours` that begin at `times`, in UTC."""
    if isinstance(requirement, TimeSeries):
        return requirement.means(times, hours)
    if isinstance(requirement, tuple):
        return np.array(requirement)[times.tz_localize("UTC").tz_convert(timezone).hour]
    return np.full(len(times), requirement, dtype=float)

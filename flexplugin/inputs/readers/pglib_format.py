"""The JSON of a pglib-uc instance: its keys, and what they must satisfy."""

from itertools import pairwise
from pathlib import Path
from typing import Any, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveInt,
    ValidationError,
    model_validator,
)

from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.instances import read_json

TOLERANCE = 1e-6  # MW


class Record(BaseModel):
    # An unknown key may be a constraint that would go unheld.
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Start(Record):
    lag: NonNegativeInt  # hours off from which this cost applies
    cost: NonNegativeFloat


class Point(Record):
    mw: NonNegativeFloat
    cost: float  # $/h


class Thermal(Record):
    name: str = ""
    must_run: bool
    power_output_minimum: NonNegativeFloat
    power_output_maximum: NonNegativeFloat
    ramp_up_limit: NonNegativeFloat
    ramp_down_limit: NonNegativeFloat
    ramp_startup_limit: NonNegativeFloat
    ramp_shutdown_limit: NonNegativeFloat
    time_up_minimum: NonNegativeInt
    time_down_minimum: NonNegativeInt
    power_output_t0: NonNegativeFloat
    unit_on_t0: bool
    time_up_t0: NonNegativeInt
    time_down_t0: NonNegativeInt
    startup: list[Start] = Field(min_length=1)
    piecewise_production: list[Point] = Field(min_length=1)

    @model_validator(mode="after")
    def _curve_spans_the_range(self) -> Self:
        mw = [point.mw for point in self.piecewise_production]
        least, most = self.power_output_minimum, self.power_output_maximum
        _require(least <= most, "power_output_minimum is above power_output_maximum")
        _require(all(a < b for a, b in pairwise(mw)), "the mw of piecewise_production must rise")
        _require(
            max(abs(mw[0] - least), abs(mw[-1] - most)) <= TOLERANCE,
            f"piecewise_production covers {mw[0]} to {mw[-1]} MW, and must cover "
            f"power_output_minimum to power_output_maximum, {least} to {most}",
        )
        return self

    @model_validator(mode="after")
    def _starts_cool(self) -> Self:
        starts = self.startup
        _require(len(starts) <= 3, "startup may have three categories at most: hot, warm and cold")
        _require(
            all(a.lag < b.lag and a.cost <= b.cost for a, b in pairwise(starts)),
            "in startup, lag must rise and cost may not fall",
        )
        _require(
            len(starts) == 1 or starts[0].lag <= max(self.time_down_minimum, 1),
            "the first lag of startup is above time_down_minimum, so an earlier start has no cost",
        )
        return self

    @model_validator(mode="after")
    def _begins_on_or_off(self) -> Self:
        on, output = self.unit_on_t0, self.power_output_t0
        running, idle = ("time_up_t0", "time_down_t0") if on else ("time_down_t0", "time_up_t0")
        _require(
            getattr(self, running) > 0 and getattr(self, idle) == 0,
            f"with unit_on_t0 = {on:d}, {running} must be above 0 and {idle} must be 0",
        )
        least, most = self.power_output_minimum * on, self.power_output_maximum * on
        _require(
            least - TOLERANCE <= output <= most + TOLERANCE,
            f"with unit_on_t0 = {on:d}, power_output_t0 must be {least} to {most}; it is {output}",
        )
        return self


class Renewable(Record):
    name: str = ""
    power_output_minimum: list[NonNegativeFloat]
    power_output_maximum: list[NonNegativeFloat]

    @model_validator(mode="after")
    def _bounds_agree(self) -> Self:
        bounds = zip(self.power_output_minimum, self.power_output_maximum, strict=False)
        for period, (least, most) in enumerate(bounds, start=1):
            _require(least <= most, f"in period {period}, its minimum is above its maximum")
        return self


class Instance(Record):
    time_periods: PositiveInt
    demand: list[float]
    reserves: list[NonNegativeFloat]
    thermal_generators: dict[str, Thermal] = Field(min_length=1)
    renewable_generators: dict[str, Renewable]

    @model_validator(mode="after")
    def _series_are_whole(self) -> Self:
        series = {"demand": self.demand, "reserves": self.reserves}
        for name, unit in self.renewable_generators.items():
            for key in ("power_output_minimum", "power_output_maximum"):
                series[f"renewable_generators.{name}.{key}"] = getattr(unit, key)
        for name, values in series.items():
            _require(
                len(values) == self.time_periods,
                f"{name} has {len(values)} values, but time_periods is {self.time_periods}",
            )
        return self


def read_instance(path: Path) -> Instance:
    keys = read_json(path)
    if not isinstance(keys, dict) or not keys.keys() & Instance.model_fields.keys():
        needed = listed(Instance.model_fields)
        raise InputError(
            f"{path} is not a pglib-uc instance, which has the keys {needed}. "
            "Nor is it a file of pandapower or UnitCommitment.jl."
        )
    try:
        return Instance.model_validate(keys)
    except ValidationError as error:
        faults = [_described(fault) for fault in error.errors()]
        more = f" And {len(faults) - 3} more." if len(faults) > 3 else ""
        raise InputError(f"{path}: {' '.join(faults[:3])}{more}") from None


def _described(fault: Any) -> str:
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"])
    where = "".join(parts).removeprefix(".")
    match fault["type"]:
        case "missing":
            return f"{where} is missing."
        case "extra_forbidden":
            return f"{where} is not a key of pglib-uc."
        case "value_error":
            return f"{where}: {fault['ctx']['error']}.".removeprefix(": ")
    return f"{where}: {fault['msg']}; it is {fault['input']!r:.40}."


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise ValueError(message)

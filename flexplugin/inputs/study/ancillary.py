"""The keys of ancillary services."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, Self, TypeVar

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from flexplugin.errors import listed
from flexplugin.inputs.study.requirements import Requirement
from flexplugin.inputs.study.reserves import OfferPrices
from flexplugin.inputs.study.section import Section

SERVICE_NAMES = ("regulation_up", "regulation_down", "responsive", "non_spinning")
UPWARD = ("regulation_up", "responsive", "non_spinning")
Value = TypeVar("Value")


def require_services(names: Any, known: tuple[str, ...] = SERVICE_NAMES) -> Any:
    if unknown := [name for name in names if name not in known]:
        raise ValueError(f"{listed(unknown)} is not one of {listed(known)}.")
    return names


def _by_service(table: Any) -> Any:
    if not isinstance(table, Mapping):
        raise ValueError("needs a table by service, like { responsive = ... }.")
    if any(isinstance(value, bool) for value in table.values()):
        raise ValueError("needs values, not true or false.")
    return require_services(table)


def _upward(names: Any) -> Any:
    """A load sells by standing ready to be interrupted."""
    names = [names] if isinstance(names, str) else names
    return require_services(names, UPWARD) if isinstance(names, list | tuple | Mapping) else names


ByService = Annotated[dict[str, Value], BeforeValidator(_by_service)]
Share = Annotated[float, Field(ge=0, le=1)]


class LoadResource(Section):
    share: Share = 1
    """The share of its load in each step that it may sell, for all its services together."""
    mw: NonNegativeFloat | None = None
    """The most MW that it sells."""
    services: Annotated[tuple[str, ...], BeforeValidator(_upward)] = ("responsive",)
    """Any of `"regulation_up"`, `"responsive"` and `"non_spinning"`."""
    offer: NonNegativeFloat = 0
    """$/MW per hour that it asks."""


class Ancillary(Section):
    """Requirements in MW; zero leaves a service out."""

    regulation_up: Requirement = 0
    """MW of upward regulation, due in 5 minutes."""
    regulation_down: Requirement = 0
    """MW of downward regulation, due in 5 minutes."""
    responsive: Requirement = 0
    """MW of responsive (spinning) reserve, due in 10 minutes."""
    non_spinning: Requirement = 0
    """MW of non-spinning reserve, due in 30 minutes."""
    shortage_price: PositiveFloat = 1000
    """$/MW per hour of shortage."""
    demand_curve: tuple[tuple[PositiveFloat, PositiveFloat], ...] = ()
    """Cheaper steps before that price. Each is the share of a requirement up to which it holds, and
    its price, as in `[[0.1, 200], [0.3, 500]]`."""
    zones: dict[str, ByService[Requirement]] = Field(default={})
    """By zone and then by service, the least to hold within that zone, in any form that a
    requirement takes."""
    offers: ByService[OfferPrices] = Field(default={})
    """By service, the $/MW per hour that sellers ask: one number, or a table by seller or
    carrier."""
    loads: dict[str, LoadResource] = Field(default={})
    """By name, the loads that sell."""
    load_limits: Annotated[ByService[Share], BeforeValidator(_upward)] = Field(default={})
    """By service, the greatest share that loads may provide."""

    @model_validator(mode="after")
    def _curve_rises(self) -> Self:
        steps = [*self.demand_curve, (1, self.shortage_price)]
        if not all(a[0] < b[0] and a[1] <= b[1] for a, b in pairwise(steps)):
            raise ValueError(
                "demand_curve needs rising shares below 1 with rising prices up to shortage_price, "
                "like [[0.1, 200], [0.3, 500]]."
            )
        return self


def requirements(keys: Ancillary) -> Iterator[tuple[str, str, Requirement]]:
    """The key, the service and the value of each that is not zero."""
    system = {service: getattr(keys, service) for service in SERVICE_NAMES}
    zones = {f"zones.{zone}.": table for zone, table in keys.zones.items()}
    for prefix, table in ({"": system} | zones).items():
        yield from ((f"ancillary.{prefix}{s}", s, value) for s, value in table.items() if value)

"""The keys of a buyer that hedges in the auction on its own account."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import Field, field_validator, model_validator

from flexplugin.inputs.study.groups import Names
from flexplugin.inputs.study.labels import given
from flexplugin.inputs.study.reserves import amount
from flexplugin.inputs.study.section import Section

ByTier = float | tuple[float, ...]


class Buyer(Section):
    members: Names | None = None
    """Generators and loads with a forecast, or their carriers; that of a load is `"load"`. A name
    goes before a carrier. If unset, NAME itself. With an empty list, a case returns the buyer's
    members to their pools."""
    willingness_to_pay: float | tuple[ByTier, ...] | None = None
    """$/MWh of unhedged shortfall: one number, a list by tier, or a list of 24 of either by local
    hour. If unset, that of `[flexibility]`."""
    risk_aversion: Annotated[float, Field(ge=0, le=1)] = 0
    """The weight that it gives to its worst outcomes."""
    tail: Annotated[float, Field(gt=0, le=1)] = 0.05
    """The probability of those worst outcomes."""

    @model_validator(mode="before")
    @classmethod
    def _without_members_it_has_no_terms(cls, keys: Any) -> Any:
        members = keys.get("members") if isinstance(keys, Mapping) else None
        dissolved = keys is None or (isinstance(members, list | tuple) and not members)
        return {"members": ()} if dissolved else given(keys)

    @field_validator("willingness_to_pay", mode="before")
    @classmethod
    def _of_amounts(cls, prices: Any) -> Any:
        return None if prices is None else _amounts(prices, depth=2)


def _amounts(prices: Any, depth: int) -> Any:
    if depth and isinstance(prices, Iterable) and not isinstance(prices, str | Mapping):
        return tuple(_amounts(each, depth - 1) for each in prices)
    return amount(prices, ", or a list by tier or by hour")

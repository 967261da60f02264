"""Rules of portfolios of DERs: what they sell, how they are called, and what they owe."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats, Ints
from flexplugin.audit.cash import Settlement
from flexplugin.audit.findings import Excess, mismatch
from flexplugin.audit.inputs import Inputs
from flexplugin.audit.products import Layout, ProductRules
from flexplugin.audit.stages import StoredStage
from flexplugin.audit.storage import by_resource
from flexplugin.inputs.der.seller import deliverable

_SIGN = np.array([1.0, -1.0])[:, None]  # by direction
_SOME = 1e-3  # MW, or $/MWh; less is no award, no call and no gap to a strike


class Rules(ProductRules):
    earns = False

    def layout(self, inputs: Inputs, edges: Ints) -> Layout:
        calls = {"time direction portfolio": "der_callable der_deliverable der_shortfall"}
        return {"real_time": calls}

    def labels(self, inputs: Inputs) -> dict[str, pd.Index]:
        return {"portfolio": inputs.generators.names[inputs.portfolio_unit]}

    def day_ahead(self, market: StoredStage) -> Iterator[Excess]:
        return _offered(market)

    def real_time(self, stage: StoredStage, market: StoredStage) -> Iterator[Excess]:
        return _called(stage, market)

    def cash(self, settlement: Settlement) -> Iterator[Excess]:
        return _charged(settlement["der_shortfall"], settlement.real_time, settlement.market)


def _offered(market: StoredStage) -> Iterator[Excess]:
    """The rule `headroom` holds their sales to the dependable MW."""
    names, unit = _names(market), market.inputs.portfolio_unit
    yield Excess("der_schedule", names, abs(market["p"][:, unit]))
    yield from _no_other_product(market)
    if (sold := _sold(market)) is None:
        return
    up = market["probability"].cumsum(axis=1)[:, :-1]
    chance = np.stack([up, 1 - up], axis=1)[..., None]  # (time, direction, tier, 1)
    if "option_sold" in market.data:
        by_tier = by_resource(market, market["option_sold"])[..., unit]
    else:
        by_tier = _in_rarest_steps(market, sold[..., unit])
    ranges = np.stack([market.bounds.p_max, -market.bounds.p_min], axis=1)[..., unit]
    too_often = chance * (ranges > 0).sum(axis=0)[:, None] > _terms(market, "calls") + 1e-9
    yield Excess("der_calls", names, (by_tier * too_often).sum(axis=2).max(axis=1))
    expected = (by_tier * chance).sum(axis=(0, 2)).max(axis=0)
    yield Excess("der_energy", names, expected - _terms(market, "energy"))


def _called(stage: StoredStage, market: StoredStage) -> Iterator[Excess]:
    inputs, settings = stage.inputs, stage.inputs.settings
    names, hour = _names(stage), np.arange(len(stage.on)) // stage.per_hour
    starts = stage.edges[: -1 : stage.per_hour]
    drawn = deliverable(inputs.portfolios, starts, settings.timezone, settings.seed)[hour]
    given = (stage["p"][:, None, inputs.portfolio_unit] * _SIGN).clip(0)
    allowed = _callable(stage, market, given)[hour]
    short = (allowed - drawn).clip(0) * _beyond_strike(stage)
    rules = {
        "der_deliverable": abs(stage["der_deliverable"] - drawn),
        "der_callable": abs(stage["der_callable"] - allowed),
        "der_output": given - np.minimum(allowed, drawn),
        "der_shortfall": abs(stage["der_shortfall"] - short),
    }
    yield from (Excess(rule, names, size.max(axis=1)) for rule, size in rules.items())
    yield from _no_other_product(stage)


def _charged(paid: Floats, stage: StoredStage, market: StoredStage) -> Iterator[Excess]:
    inputs, expected, stated = stage.inputs, np.zeros(len(paid)), _terms(stage, "shortfall_price")
    sellers = np.flatnonzero(inputs.participant_kind == "Generator")[inputs.portfolio_unit]
    price = np.where(np.isnan(stated), abs(_at_their_buses(stage)), stated)
    expected[sellers] = -(stage["der_shortfall"].sum(axis=1) * price).sum(axis=0) * stage.hours
    if "option_sold" in market.data:
        buyers = np.flatnonzero(np.isin(inputs.participant_kind, ["Generator", "Load"]))
        expected[buyers[inputs.buys]] = paid[buyers[inputs.buys]]  # `item_sum` checks their total
    else:
        expected[inputs.participant_kind == "operator"] = -expected.sum()
    yield mismatch("der_shortfall", inputs.participants, paid, expected)


def _sold(market: StoredStage) -> Floats | None:
    """MW (time, direction, resource) of the case's options or imbalance reserve."""
    sold = [s.mw for each in market.inputs.products for s in each.sales(market) if s.sustained]
    return np.stack(sold, axis=1) if sold else None


def _no_other_product(stage: StoredStage) -> Iterator[Excess]:
    for name in (name for name in ("ancillary_sold", "operating_reserve") if name in stage.data):
        held = by_resource(stage, stage[name])[..., stage.inputs.portfolio_unit]
        yield Excess("der_products", _names(stage), held.sum(axis=1))


def _in_rarest_steps(market: StoredStage, sold: Floats) -> Floats:
    """Reserve by step of the demand curve, in the way that favours each portfolio most."""
    levels = market["levels"]
    mean = (levels * market["probability"][..., None]).sum(axis=1, keepdims=True)
    up, down = (
        np.diff(side(levels, mean), axis=1).sum(axis=2) for side in (np.minimum, np.maximum)
    )
    ends = np.stack([up, down[:, ::-1]], axis=1).cumsum(axis=2)[..., None]
    filled = np.diff(np.minimum(ends, sold[:, :, None]), axis=2, prepend=0)
    return np.stack([filled[:, 0], filled[:, 1, ::-1]], axis=1)


def _callable(stage: StoredStage, market: StoredStage, given: Floats) -> Floats:
    """MW (hour, direction, portfolio): the award, within what the earlier hours left."""
    starts, sold = np.arange(0, len(given), stage.per_hour), _sold(market)
    energy = np.add.reduceat(given, starts) * stage.hours
    if sold is None:
        return 0 * energy
    calls = np.logical_or.reduceat(given + stage["der_shortfall"] > _SOME, starts)
    energy_left = _terms(stage, "energy") - (energy.cumsum(axis=0) - energy)
    has_call = calls.cumsum(axis=0) - calls < _terms(stage, "calls")
    return np.minimum(sold[..., stage.inputs.portfolio_unit], energy_left).clip(0) * has_call


def _beyond_strike(stage: StoredStage) -> Floats:
    """By the price without a scarcity adder, which dispatch does not follow."""
    price = _at_their_buses(stage)
    if stage.inputs.settings.scarcity.mode == "adder":
        price = price - stage["operating_reserve_price"][:, :1]
    strike = np.stack([_terms(stage, "strike_up"), _terms(stage, "strike_down")])
    return (price[:, None] - strike) * _SIGN > _SOME


def _at_their_buses(stage: StoredStage) -> Floats:
    return stage["lmp"][:, stage.inputs.generators.bus["bus"][stage.inputs.portfolio_unit]]


def _names(stage: StoredStage) -> list[str]:
    return [seller.name for seller in stage.inputs.portfolios]


def _terms(stage: StoredStage, name: str) -> Floats:
    return np.array([getattr(seller, name) for seller in stage.inputs.portfolios], dtype=float)

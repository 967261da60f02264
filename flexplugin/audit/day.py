"""Recheck one stored day of one case."""

from collections.abc import Iterator

from flexplugin.audit import backing, commitment, network, series, storage
from flexplugin.audit.cash import Settlement, draws
from flexplugin.audit.costs import Costs, totals
from flexplugin.audit.delivery import deliverability
from flexplugin.audit.findings import Excess, Finding, worst
from flexplugin.audit.layout import PENALTIES, PRODUCTION, Group
from flexplugin.audit.ramps import ramps
from flexplugin.audit.security import contingencies
from flexplugin.audit.stages import StoredStage, day_ahead_stage
from flexplugin.audit.stored import Stored


def check_day(stored: Stored, real_time: StoredStage, weight: float) -> Iterator[Finding]:
    market = day_ahead_stage(real_time, stored)
    yield from worst("day_ahead", _day_ahead(market, real_time), market["time"])
    yield from worst("real_time", _real_time(real_time, market), real_time["time"])
    yield from _money(stored.groups, real_time, market, weight)


def _either_stage(stage: StoredStage, market: StoredStage) -> Iterator[Excess]:
    for rules in (network.power_flow, network.links, network.slacks, commitment.limits, ramps):
        yield from rules(stage)
    yield from commitment.minimum_times(stage, market)
    yield from contingencies(stage)


def _day_ahead(market: StoredStage, real_time: StoredStage) -> Iterator[Excess]:
    yield from series.scheduled_load(market, real_time)
    yield from _either_stage(market, market)
    yield from network.ratings(market, network.objective_term(market, "overload"))
    yield from storage.scheduled(market)
    yield from backing.market_backing(market)
    yield from deliverability(market)
    for product in market.inputs.products:
        yield from product.day_ahead(market)


def _real_time(stage: StoredStage, market: StoredStage) -> Iterator[Excess]:
    yield from series.actuals(stage)
    yield from _either_stage(stage, market)
    paid = stage["cost"][:, (PRODUCTION + PENALTIES).index("overload")].sum()
    yield from network.ratings(stage, paid)
    yield from commitment.slow_units(stage, market)
    yield from storage.dispatched(stage)
    yield from backing.real_time_backing(stage)
    for product in stage.inputs.products:
        yield from product.real_time(stage, market)


def _money(
    groups: dict[str, Group], real_time: StoredStage, market: StoredStage, weight: float
) -> Iterator[Finding]:
    costs, settlement = Costs(real_time), Settlement(groups["settlement"], real_time, market)
    yield from worst("real_time", costs.rules(), real_time["time"])
    yield from worst("settlement", settlement.rules(costs))
    expected = {"weight": weight} | costs.totals(market) | settlement.totals()
    yield from worst("totals", totals(groups["totals"], expected))
    if "draws" in groups:
        yield from worst("draws", draws(groups["draws"]))

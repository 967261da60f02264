"""Recheck result files against a study's inputs, one day at a time."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from flexplugin.audit import backing, commitment, network, portfolios, series, storage
from flexplugin.audit.awards import awards
from flexplugin.audit.cash import Settlement, draws
from flexplugin.audit.continuity import Continuity
from flexplugin.audit.costs import Costs, totals
from flexplugin.audit.delivery import deliverability
from flexplugin.audit.findings import Excess, Finding, table, worst
from flexplugin.audit.inputs import Inputs
from flexplugin.audit.layout import PENALTIES, PRODUCTION, Group
from flexplugin.audit.provenance import provenance, run_days
from flexplugin.audit.ramps import ramps
from flexplugin.audit.security import contingencies
from flexplugin.audit.stages import Stage, day_ahead_stage, real_time_stage
from flexplugin.audit.stored import identity, read
from flexplugin.inputs.study.fingerprint import fingerprint
from flexplugin.inputs.study.study import Study


class Auditor:
    def __init__(self, study: Study) -> None:
        self._inputs, self._fingerprint = Inputs(study), fingerprint(study)

    def check(self, files: Sequence[Path]) -> pd.DataFrame:
        """The findings in files DIR/<case>/<date>.nc: rule, component, time, size, case, date."""
        continuity = Continuity(self._inputs)
        paths = sorted({Path(file).absolute() for file in files})
        return table(
            (finding, *identity(path)) for path in paths for finding in self._day(path, continuity)
        )

    def _day(self, path: Path, continuity: Continuity) -> Iterator[Finding]:
        (case, day), inputs = identity(path), self._inputs
        stored, days = read(path, inputs), run_days(path.parent.parent)
        yield from provenance(stored, case, day, self._fingerprint, days)
        if stored.faults:  # every other rule would only repeat them
            yield from stored.faults
            return
        real_time = real_time_stage(inputs, stored.groups["real_time"], inputs.day(day))
        market = day_ahead_stage(real_time, stored.groups["day_ahead"], case)
        yield from continuity.check(path, real_time, days)
        yield from worst("day_ahead", _day_ahead(market, real_time, case), market["time"])
        yield from worst("real_time", _real_time(real_time, market), real_time["time"])
        yield from _money(stored.groups, real_time, market, days.get(day.isoformat(), 0))


def _either_stage(stage: Stage, market: Stage) -> Iterator[Excess]:
    for rules in (network.power_flow, network.links, network.slacks, commitment.limits, ramps):
        yield from rules(stage)
    yield from commitment.minimum_times(stage, market)
    yield from awards(stage)
    yield from backing.operating_reserve(stage)
    yield from contingencies(stage)


def _day_ahead(market: Stage, real_time: Stage, case: str) -> Iterator[Excess]:
    yield from series.scheduled_load(market, real_time, case)
    yield from _either_stage(market, market)
    yield from network.ratings(market, network.objective_term(market, "overload"))
    yield from storage.scheduled(market)
    yield from backing.market_backing(market)
    yield from deliverability(market)
    yield from portfolios.offered(market)


def _real_time(stage: Stage, market: Stage) -> Iterator[Excess]:
    yield from series.actuals(stage)
    yield from _either_stage(stage, market)
    paid = stage["cost"][:, (PRODUCTION + PENALTIES).index("overload")].sum()
    yield from network.ratings(stage, paid)
    yield from commitment.slow_units(stage, market)
    yield from storage.dispatched(stage)
    yield from backing.real_time_backing(stage)
    yield from portfolios.called(stage, market)


def _money(
    groups: dict[str, Group], real_time: Stage, market: Stage, weight: float
) -> Iterator[Finding]:
    costs, settlement = Costs(real_time), Settlement(groups["settlement"], real_time, market)
    yield from worst("real_time", costs.rules(), real_time["time"])
    yield from worst("settlement", settlement.rules(costs))
    yield from worst("settlement", portfolios.charged(groups["settlement"], real_time, market))
    expected = {"weight": weight} | costs.totals(market) | settlement.totals()
    yield from worst("totals", totals(groups["totals"], expected))
    if "draws" in groups:
        yield from worst("draws", draws(groups["draws"]))

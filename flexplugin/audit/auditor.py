"""Recheck result files against a study's inputs, one day at a time."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from flexplugin.audit import awards, backing, commitment, costs, network, series, storage
from flexplugin.audit.continuity import begins_in, network_state
from flexplugin.audit.findings import Excess, Finding, table, worst
from flexplugin.audit.inputs import Inputs
from flexplugin.audit.layout import PENALTIES, PRODUCTION, Group, identity, read
from flexplugin.audit.provenance import provenance, run_days
from flexplugin.audit.ramps import ramps
from flexplugin.audit.stages import Stage, State, day_ahead_stage, real_time_stage
from flexplugin.study.fingerprint import fingerprint
from flexplugin.study.study import Study


class Auditor:
    def __init__(self, study: Study) -> None:
        self._inputs, self._fingerprint = Inputs(study), fingerprint(study)

    def check(self, files: Sequence[Path]) -> pd.DataFrame:
        """The findings in files DIR/<case>/<date>.nc: rule, component, time, size, case, date."""
        states = _States(self._inputs)
        paths = sorted({Path(file).absolute() for file in files})
        return table(
            (finding, *identity(path)) for path in paths for finding in self._day(path, states)
        )

    def _day(self, path: Path, states: "_States") -> Iterator[Finding]:
        (case, day), inputs = identity(path), self._inputs
        groups, attributes, faults = read(path, inputs)
        days = run_days(path.parent.parent)
        yield from provenance(attributes, case, day, self._fingerprint, days)
        if faults:  # every other rule would only repeat them
            states.keep(path, None)
            yield from faults
            return
        real_time = real_time_stage(inputs, groups["real_time"], inputs.day(day))
        market = day_ahead_stage(real_time, groups["day_ahead"], case)
        yield from states.check(path, real_time, days)
        yield from worst("day_ahead", _day_ahead(market, real_time, case), market["time"])
        yield from worst("real_time", _real_time(real_time, market), real_time["time"])
        yield from _money(groups, real_time, market, days.get(day.isoformat(), 0))
        states.keep(path, real_time.final)


class _States:
    """Remembers how days ended, and how the first case of each first day began."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._last: tuple[Path, State | None] | None = None
        self._shared: dict[tuple[Path, date], State] = {}

    def keep(self, path: Path, final: State | None) -> None:
        self._last = path, final

    def check(self, path: Path, stage: Stage, days: dict[str, float]) -> Iterator[Finding]:
        day = identity(path)[1]
        before = path.with_name(f"{day - timedelta(1)}.nc")
        if before.stem not in days:
            rules = begins_in("initial", stage, self._first(path.parent.parent, day, stage))
        elif (final := self._final(before)) is not None:
            rules = begins_in("midnight", stage, final)
        else:
            yield Finding("file.day_before", before.name, None, 1.0)
            return
        yield from worst("real_time", rules, stage["time"])

    def _first(self, folder: Path, day: date, stage: Stage) -> State:
        if not self._inputs.has_warm_up(day):
            return network_state(self._inputs)
        return self._shared.setdefault((folder, day), stage.initial)

    def _final(self, path: Path) -> State | None:
        if self._last and self._last[0] == path:
            return self._last[1]
        if not path.is_file():
            return None
        groups, _, faults = read(path, self._inputs)
        edges = self._inputs.day(identity(path)[1])
        return None if faults else real_time_stage(self._inputs, groups["real_time"], edges).final


def _either_stage(stage: Stage, market: Stage) -> Iterator[Excess]:
    for rule in (network.power_flow, network.links, network.slacks, commitment.limits, ramps):
        yield from rule(stage)
    yield from commitment.minimum_times(stage, market)
    yield from awards.awards(stage)


def _day_ahead(market: Stage, real_time: Stage, case: str) -> Iterator[Excess]:
    yield from series.scheduled_load(market, real_time, case)
    yield from _either_stage(market, market)
    yield from network.ratings(market, network.objective_term(market, "overload"))
    yield from storage.scheduled(market)
    yield from backing.market_backing(market)


def _real_time(stage: Stage, market: Stage) -> Iterator[Excess]:
    yield from series.actuals(stage)
    yield from _either_stage(stage, market)
    paid = stage["cost"][:, (PRODUCTION + PENALTIES).index("overload")].sum()
    yield from network.ratings(stage, paid)
    yield from commitment.slow_units(stage, market)
    yield from storage.dispatched(stage)
    yield from backing.real_time_backing(stage)


def _money(
    groups: dict[str, Group], stage: Stage, market: Stage, weight: float
) -> Iterator[Finding]:
    production, slacks, totals = (
        costs.production_costs(stage),
        costs.slack_energy(stage),
        groups["totals"],
    )
    yield from worst("real_time", costs.costs(stage, production, slacks), stage["time"])
    yield from worst("totals", costs.totals(totals, stage, market, slacks))
    miss = np.atleast_1d(abs(totals["weight"] - weight))
    yield from worst("totals", [Excess("sum", ["weight"], miss, 1e-9)])

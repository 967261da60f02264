"""Reliability unit commitment (RUC): start slow units that the latest forecast needs.

It runs after the day-ahead market and then every hour, to the end of the day-ahead horizon. It
orders a start only when the next run would be too late for it.
"""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy.special import ndtri

from flexplugin.arrays import Bools, Floats
from flexplugin.grid.state import State
from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.model.market.clearing import Clearing
from flexplugin.model.market.variables import dataset, labels
from flexplugin.model.market.window import Window
from flexplugin.products.product import COMMITMENT
from flexplugin.simulation.cases import CaseSpec
from flexplugin.simulation.costs import overload
from flexplugin.simulation.keys import penalty_prices, solver_options
from flexplugin.simulation.stages.envelope import can_run, derated
from flexplugin.simulation.stages.stage import (
    DayAheadStage,
    Handover,
    Plan,
    RealTimeStage,
    Schedule,
)
from flexplugin.simulation.stages.window import at_peaks, before_the_day

_SOME = 1e-3  # MW; less is the solver's tolerance
_ENERGY_WEIGHT = 1e-3  # RUC buys capacity, so the cost of energy only breaks ties
_TO_STAY_ON = 2  # hours before its stop at which a unit must hear, before it ramps down
_NEWS = 0.005  # of the load: a shortfall that has grown by less does not call for a new solve


class DayAheadRUC(DayAheadStage):
    name = "day_ahead_ruc"

    @staticmethod
    def is_part_of(case: CaseSpec) -> bool:
        return bool(case.settings.in_force.reliability_commitment)

    def run(self, plan: Plan, initial: State) -> Plan:
        assert plan.schedule
        inputs, state = before_the_day(self.inputs, initial)
        if inputs.warms_up:
            state = replace(state, status=plan.schedule.status[0])
        check = _Check(self.case, inputs, 0, inputs.outlook.central, np.ones(1), plan.schedule)
        added = np.zeros_like(check.on)
        if check.shortfall().max() > _SOME:
            added = check.solve(state, notice=np.zeros(1))
            added &= _first_hour(added) < np.minimum(inputs.grid.generators.notice, check.today)
        status = plan.schedule.status | check.by_step(added)
        coords = {dim: plan.market[dim].values for dim in ("time", "generator")}
        own = dataset(coords, reliability_status=added[: check.today].astype(np.int8))
        schedule = replace(plan.schedule, status=status)
        return replace(plan, schedule=schedule, market=plan.market.assign(own.data_vars))


class HourlyRUC(RealTimeStage):
    name = "hourly_ruc"
    is_part_of = staticmethod(DayAheadRUC.is_part_of)

    def __init__(self, case: CaseSpec, inputs: DayInputs) -> None:
        super().__init__(case, inputs)
        self._notice = np.zeros((len(inputs.grid.times), len(inputs.grid.generators.names)))
        self._known = np.zeros(-(-len(self._notice) // inputs.per_hour))  # MW short, by hour
        self._due = np.inf  # the hour in which the last solve's first order must be given

    def run(self, handover: Handover) -> Handover:
        inputs, now, hour = handover.known, handover.now, handover.now // self.inputs.per_hour
        forecast = inputs.outlook.update(now, len(inputs.grid.times))
        # What the present error does not foretell of a later one is still uncertain.
        fading = inputs.outlook.fading[: len(forecast) : inputs.per_hour]
        unknown = np.sqrt(1 - fading.max(axis=1, initial=0) ** 2)
        check = _Check(self.case, inputs, now, forecast, unknown, handover.schedule)
        if not self._has_cause(handover, check):
            return handover
        notice = np.ceil(np.asarray(inputs.grid.generators.notice) - 1e-9)
        added = check.solve(handover.state, notice)
        first, was_on = _first_hour(added), np.vstack([handover.state.status, check.on[:-1]])
        stays_on = was_on[added.argmax(axis=0), np.arange(len(first))]
        lead = np.where(stays_on, _TO_STAY_ON, notice.clip(max=len(added)))
        wait = np.where(first < check.today, first, np.inf) - lead
        self._due = hour + wait[wait > 0].min(initial=np.inf)
        return self._ordered(handover, check.by_step(added & (wait <= 0)))

    def results(self, handover: Handover) -> list[xr.Dataset]:
        steps, per_hour = self.inputs.steps, self.inputs.per_hour
        hour = np.arange(steps) // per_hour
        scheduled = _whole_hours(handover.schedule.status, per_hour)[hour]
        added = scheduled & (handover.market["status"].values[hour] == 0)
        coords, notice = labels(self.inputs.grid.cut(0, steps)), self._notice[:steps] * added
        return [
            dataset(coords, reliability_status=added.astype(np.int8), reliability_notice=notice)
        ]

    def _has_cause(self, handover: Handover, check: "_Check") -> bool:
        """A shortfall that is new or whose time has come, or trouble in the last dispatch."""
        hour, short = handover.now // self.inputs.per_hour, check.shortfall().clip(0)
        known, load = self._known[hour:], check.grid.full(check.grid.loads.p).sum(axis=1)
        grown = short > np.where(known > _SOME, known + _NEWS * load, _SOME)
        if grown.any() or hour >= self._due or _in_trouble(handover):
            self._known[hour:] = short
            return True
        return False

    def _ordered(self, handover: Handover, added: Bools) -> Handover:
        now, status = handover.now, handover.schedule.status.copy()
        lead = np.arange(len(added))[:, None] * self.inputs.grid.step
        self._notice[now:] = np.where(added, lead, self._notice[now:])
        status[now:] |= added
        self._known[:] = 0 if added.any() else self._known
        return handover.rescheduled(status, np.asarray(added.any(axis=0)))


@dataclass
class _Check:
    """The hours from one step to the horizon, each at its highest net load plus the margin."""

    case: CaseSpec
    inputs: DayInputs
    first: int
    forecast: Floats
    unknown: Floats  # by hour, the part of the day-ahead error's deviation that remains
    schedule: Schedule

    def __post_init__(self) -> None:
        inputs, first, per_hour = self.inputs, self.first, self.inputs.per_hour
        grid = inputs.grid.cut(first, len(inputs.grid.times))
        grid = at_peaks(inputs.with_forecast(grid, self.forecast), per_hour)
        deviation = np.broadcast_to(inputs.deviation, first // per_hour + len(grid.times))
        score = ndtri(self.case.settings.operation.reliability_margin / 100)
        margin, load = (
            score * deviation[first // per_hour :] * self.unknown,
            grid.full(grid.loads.p),
        )
        share = load.clip(0) / load.clip(0).sum(axis=1, keepdims=True).clip(_SOME)
        self.grid = grid.with_load(load + margin[:, None] * share)
        self.on = _whole_hours(self.schedule.status[first:], per_hour)
        self.today = -(-(inputs.steps - first) // per_hour)  # hours left of the operating day
        self._models = self.case.models(COMMITMENT, inputs)

    def shortfall(self) -> Floats:
        """MW by hour that planned and fast capacity lack. Virtual bids are no capacity."""
        grid, fast = self.grid, self.inputs.fast_units[0]
        units = (grid.generators.p_max * ((self.on | fast) & can_run(grid))).sum(axis=1)
        stored = self.schedule.storage.energy[self.first :: self.inputs.per_hour]
        storage = np.minimum(grid.storage.dispatch_max, stored * grid.storage.dispatch_efficiency)
        reserves = sum(product._upward(self.inputs, grid) for product in self.case.products)
        return grid.full(grid.loads.p).sum(axis=1) + reserves - units - storage.sum(axis=1)

    def solve(self, state: State, notice: Floats) -> Bools:
        """The hours that slow units add, at the least cost of starts and minimum load."""
        settings, grid, slow = self.case.settings, self.grid, ~self.inputs.fast_units[0]
        in_time = np.arange(len(grid.times))[:, None] >= notice
        ends = np.arange(self.first, len(self.schedule.status), self.inputs.per_hour)
        ends = np.minimum(ends + self.inputs.per_hour, len(self.schedule.status)) - 1
        window = Window(
            *derated(grid, state.at_any_output(), can_run(grid)),
            held_on=self.on & ~self.inputs.fast_units[1],
            held_off=~self.on & ~can_run(grid),
            may_start=~slow | (in_time & ~self._resting()),
            target=self.schedule.storage.at(ends),
            energy_weight=_ENERGY_WEIGHT,
        )
        clearing = Clearing(window, self._models, penalty_prices(settings.penalties))
        solution = clearing.solve(replace(solver_options(settings.solver), binding=len(in_time)))
        return (solution[clearing.units.status] > 0.5) & slow & ~self.on

    def by_step(self, hourly: Bools) -> Bools:
        return hourly.repeat(self.inputs.per_hour, axis=0)[: len(self.schedule.status) - self.first]

    def _resting(self) -> Bools:
        """A stop that is put off into an hour delays the unit's next start by up to that hour."""
        status, per_hour = self.schedule.status[self.first :], self.inputs.per_hour
        hour = np.arange(len(self.on))[:, None]
        stopped = np.where(status[::per_hour] & ~self.on, hour, -np.inf)
        rest = np.ceil(self.grid.generators.min_down - 1e-9)
        return hour - np.maximum.accumulate(stopped, axis=0) <= rest


def _whole_hours(status: Bools, per_hour: int) -> Bools:
    return np.logical_and.reduceat(status, np.arange(0, len(status), per_hour))


def _first_hour(added: Bools) -> Floats:
    return np.where(added.any(axis=0), added.argmax(axis=0), np.inf)


def _in_trouble(handover: Handover) -> bool:
    """The check of capacity sees no lines, so it relies on dispatch to show a local shortfall."""
    if not handover.intervals:
        return False
    last, grid = handover.intervals[-1], handover.found.grid.cut(handover.now - 1, handover.now)
    return bool(last["shed"].sum() > _SOME or overload(grid, last).sum() > _SOME)

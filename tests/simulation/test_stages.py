"""A new stage is one class, and one entry in the sequence."""

from dataclasses import replace

import numpy as np
from small import OFF, near, one_bus, strict, unit
from studies import DAY, run

from flexplugin.simulation.stages import sequence
from flexplugin.simulation.stages.stage import DayAheadStage, RealTimeStage

pytestmark = strict
B = np.array([False, True])


def town():
    return one_bus([50] * 3, A=unit(10), B=unit(40, **OFF, p_min_pu=0.2, start_up_cost=100))


class KeepOn(DayAheadStage):
    name = "keep_on"

    def run(self, plan, initial):
        return replace(plan, schedule=replace(plan.schedule, status=plan.schedule.status | B))


class StartAtOne(RealTimeStage):
    name = "start_at_one"

    def is_due(self, handover):
        return handover.now == self.inputs.per_hour

    def run(self, handover):
        later = np.arange(len(handover.status))[:, None] >= handover.now
        return handover.rescheduled(handover.schedule.status | (later & B), B)


def test_a_stage_after_the_market_binds_real_time(monkeypatch):
    monkeypatch.setattr(sequence, "DAY_AHEAD", [*sequence.DAY_AHEAD, KeepOn])
    results = run(town())
    near(results.day_ahead("bau", DAY).p.sel(generator="B"), [0] * 3)
    near(results.summary().total_cost, 3 * (30 * 10 + 20 * 40) + 100)


def test_a_stage_in_real_time_binds_those_after_it(monkeypatch):
    monkeypatch.setattr(sequence, "REAL_TIME", [StartAtOne, *sequence.REAL_TIME])
    results = run(town(), "30min")
    near(results.real_time("bau", DAY).p.sel(generator="B"), [0, 0, 20, 20, 20, 20])
    near(
        results.settlement("bau", DAY).cash.sel(participant="B", item="make_whole"),
        2 * 20 * 30 + 100,
    )

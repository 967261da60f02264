"""The screen, against hand calculations and against real time itself."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from forecasts.made_profiles import band
from scipy.stats import norm
from small import OFF, hours, one_bus, unit

import flexplugin as fp
from flexplugin.api.checks import prepare
from flexplugin.simulation.day import plan_day
from flexplugin.simulation.running.tasks import run_draw
from flexplugin.simulation.screening.screen import Screen

BASIC = {"real_time": {"step": "1h", "lookahead": "0h"}, "rules": "basic", "solver": {"gap": 0}}
pytestmark = pytest.mark.filterwarnings("ignore:The data cover only part")


class Day:
    """Four hours with a forecast of 100 MW."""

    def __init__(self, network, case="bau", **keys):
        load = pd.DataFrame({"load": 100.0}, hours(4).rename("time"))
        forecast = band(load, {10: -20, 50: 0, 90: 20})
        series = [{"component": "Load", "actual": load, "forecast": forecast}]
        study = fp.Study(network, series=series, cases=[case], **BASIC | keys)
        timeline, days, runner = prepare(study, None)
        self.inputs, self.case = runner.groups[case].inputs(days.index[0]), runner.cases[case]
        self.initial = timeline.initial
        self.plan = plan_day(self.inputs, self.case, self.initial)

    def screened(self, *loads, numbers=None):
        hourly = np.array([np.broadcast_to(load, 4) for load in loads], float)[:, :, None]
        screen = Screen(self.inputs, self.case, self.plan, self.initial)
        return screen.run(hourly, numbers or range(len(loads)))

    def replayed(self, load, number=0):
        actual = np.broadcast_to(load, 4).astype(float)[:, None]
        return run_draw(self.inputs, self.case, self.initial, self.plan, actual, number).values


def fleet(**slow):
    fast = unit(50, 30, **OFF, start_time=0.2, p_min_pu=0.5, start_up_cost=100)
    slow = unit(20, 40, **OFF, stand_by_cost=300, **slow)
    return one_bus(100, base=unit(10, 110, p_min_pu=0.5), fast=fast, slow=slow)


def test_a_fast_unit_starts_and_a_slow_one_does_not():
    found = Day(fleet()).screened(100, 115, 150, 50)
    started = 4 * (100 * 10 + 15 * 50) + 100
    short = 4 * (110 * 10 + 30 * 50 + 10 * 9000) + 100
    assert found.totals["total_cost"] == pytest.approx([4000, started, short, 4 * (550 + 5000)])
    assert found.totals["shed_mwh"] == pytest.approx([0, 0, 40, 0])
    assert found.price[:, 0] == pytest.approx([10, 10, 9000, -1000])
    assert found.expected_price == pytest.approx([8020 / 4] * 4)
    assert found.spare == pytest.approx([40, 25, -10, 90])


def test_foresight_commits_for_each_draw():
    found = Day(fleet(), "perfect").screened(140)
    assert found.totals["total_cost"] == pytest.approx([4 * (1100 + 300 + 30 * 20)])


def test_reliability_commitment_starts_a_slow_unit_after_its_notice():
    day = Day(fleet(start_time=2), operation={"reliability_commitment": True})
    assert day.screened(175).totals["shed_mwh"] == pytest.approx([2 * 35])


def test_a_reserve_shortage_costs_the_area_under_its_curve():
    services = {"responsive": 20, "shortage_price": 500, "demand_curve": [[0.25, 100]]}
    keys = {"ancillary": services, "operation": {"reserves_in_dispatch": True}}
    day = Day(one_bus(100, base=unit(10, 130)), **keys)
    found = day.screened(122)
    assert found.totals["penalty_cost"] == pytest.approx([4 * (5 * 100 + 7 * 500)])
    assert found.totals["total_cost"] == pytest.approx([day.replayed(122)["total_cost"]])
    assert found.price[0] == pytest.approx([510] * 4)


def test_the_price_holds_the_scarcity_curve():
    curve = {"mode": "adder", "minimum_contingency": 10, "error": [{"deviation": 20}]}
    found = Day(one_bus(100, base=unit(10, 130)), scarcity=curve).screened(100)
    adder = (9000 - 10) * (norm.sf(20, scale=20 / np.sqrt(2)) + norm.sf(20, scale=20)) / 2
    assert found.price[0] == pytest.approx([10 + adder] * 4)


def test_offers_set_the_order_and_the_price_but_not_the_cost():
    network = one_bus(100, cheap=unit(10, 80), dear=unit(20, 80))
    found = Day(network, offers={"cheap": {"adder": 30}}).screened(100)
    assert found.totals["total_cost"] == pytest.approx([4 * (80 * 20 + 20 * 10)])
    assert found.price[0] == pytest.approx([40] * 4)


def test_a_mitigated_unit_offers_at_cost_in_those_hours():
    network = one_bus(100, cheap=unit(10, 80), dear=unit(20, 80))
    day = Day(network, offers={"cheap": {"adder": 30}})
    mitigated = ("time", "generator"), [[1, 0], [0, 0], [0, 0], [1, 0]]
    day.plan = replace(day.plan, market=day.plan.market.assign(mitigated=mitigated))
    found, cost = day.screened(100), 2 * (80 * 10 + 20 * 20) + 2 * (80 * 20 + 20 * 10)
    assert found.price[0] == pytest.approx([20, 40, 40, 20])
    assert [*found.totals["total_cost"], day.replayed(100)["total_cost"]] == pytest.approx(
        [cost] * 2
    )


@pytest.mark.slow
def test_it_equals_real_time_under_each_draws_own_outages():
    frail = unit(10, 70, forced_outage_rate=0.3, mean_repair_time=2)
    network = one_bus(100, frail=frail, sound=unit(30, 80, forced_outage_rate=0))
    day = Day(network, forced_outages=True, draw_model="generative")
    load, numbers = [90, 120, 70, 100], range(1000, 1008)
    replayed = [day.replayed(load, number)["total_cost"] for number in numbers]
    assert len(set(replayed)) > 2
    screened = day.screened(*[load] * 8, numbers=numbers)
    assert screened.totals["total_cost"] == pytest.approx(replayed)

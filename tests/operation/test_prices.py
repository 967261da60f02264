"""Neither the solver's tolerance nor stacked penalties set a price."""

from dataclasses import replace

import numpy as np
import pypsa
import pytest
from operation.operated import IDLE, run, series
from small import near, strict, unit
from studies import DAY, real_time

from flexplugin.model.market import outline
from flexplugin.model.market.clearing import Clearing
from flexplugin.model.market.method import solve_between

pytestmark = strict


@pytest.fixture
def content_with_a_shortage(monkeypatch):
    """The first search ends within its gap with the turbine off, as a large market's can."""

    class Content(Clearing):
        def solve(self, options):
            self.solve = super().solve
            only_base = np.tile([True, False], (24, 1))
            found = solve_between(self, only_base, only_base, options)
            return replace(found, bound=0.9 * found.objective)

    monkeypatch.setattr(outline, "Clearing", Content)


@pytest.mark.parametrize(("cure", "price"), [(False, 1020), (True, 20)])
def test_a_shortage_within_the_gap_is_cured_before_pricing(content_with_a_shortage, cure, price):
    units = {"base": unit(20), "turbine": unit(50, 20, **IDLE, p_min_pu=0.25)}
    load = series("load", np.where(np.arange(24) == 17, 92, 80))
    operation = {"cure_shortages": cure, "reliability_commitment": False}
    results = run(units, load, ancillary={"responsive": 10}, operation=operation)
    near(results.day_ahead("bau", DAY).lmp[17], price)


def test_a_cure_counts_the_cold_start_that_the_first_answer_made(content_with_a_shortage):
    """A turbine's start costs more than the shortage of 2 MW, so the first answer stands."""
    base = unit(20, **IDLE, start_up_cost=100, start_up_cost_cold=5000, cold_after=8)
    units = {"base": base, "turbine": unit(50, 20, **IDLE, start_up_cost=3000)}
    load = series("load", np.where(np.arange(24) == 17, 92, 80))
    market = run(units, load, ancillary={"responsive": 10}).day_ahead("bau", DAY)
    near(market.objective, 5000 + (23 * 80 + 92) * 20 + 2 * 1000, 0.01)


@pytest.mark.parametrize(("cap", "price"), [(False, 1180), (True, 600)])
@pytest.mark.slow
def test_prices_are_capped_at_the_value_of_lost_load(cap, price):
    """One more MW at B loads the full line twice as much as one at C, where load is shed."""
    n = pypsa.Network()
    n.add("Bus", ["A", "B", "C"])
    ends = {"bus0": ["A", "B", "A"], "bus1": ["B", "C", "C"]}
    n.add("Line", ["AB", "BC", "AC"], **ends, x=0.1, s_nom=[20, 500, 500])
    n.add("Generator", "G", bus="A", p_nom=500, marginal_cost=20)
    n.add("Load", "load", bus="C", p_set=100)
    keys = {"penalties": {"lost_load": 600, "overload": 5000}, "operation": {"cap_prices": cap}}
    day = real_time(n, series=[series("load", np.full(24, 100))], **keys)
    near(day.lmp[0], [20, price, 600])

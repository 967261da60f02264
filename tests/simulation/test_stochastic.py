"""The stochastic case, against hand calculations and a search of all commitments."""

from itertools import product

import numpy as np
import pytest
import xarray as xr
from small import OFF, add, clear, levels, near, one_bus, replay, two_buses, unit
from studies import DAY, run, triangle_study

import flexplugin as fp

pytestmark = pytest.mark.slow

PERCENTILES = [10, 50, 90]  # so the levels have probabilities 0.3, 0.4 and 0.3
WIND = [[20, 40, 60]] * 2


def planned(n, wind, case="stochastic"):
    """The day-ahead market, given the wind's levels (time, level)."""
    coords = {"time": n.snapshots.values, "percentile": PERCENTILES, "column": ["wind"]}
    forecast = xr.DataArray(np.array(wind, float)[:, :, None], coords, list(coords))
    series = {"component": "Generator", "forecast": forecast}
    series["actual"] = forecast.sel(percentile=50).to_pandas()
    keys = {"flexibility": {"percentiles": PERCENTILES}, "penalties": {"lost_load": 2000}}
    results = run(n, case=case, series=[series], **keys)
    assert results.audit().empty
    return results.day_ahead(case, DAY)


@pytest.mark.parametrize(("stand_by", "committed"), [(890, 1), (910, 0)])
def test_a_slow_unit_is_committed_while_it_saves_more_than_it_costs(stand_by, committed):
    """At the lowest level it gives 20 MW at 150 $/MWh less than oil: 900 $ an hour, expected."""
    gas = unit(50, stand_by_cost=stand_by, **OFF)
    n = one_bus([100, 100], wind=unit(0), coal=unit(20, 60), gas=gas, oil=unit(200))
    market = planned(n, WIND)
    near(market.status.sel(generator="gas"), committed)
    without = 0.3 * (1200 + 20 * 200) + 0.4 * 1200 + 0.3 * 800
    near(market.expected_cost, 2 * (without - committed * (900 - stand_by)))
    near(planned(n, WIND, "bau").status.sel(generator="gas"), 0)


def test_a_fast_unit_waits_and_starts_only_at_the_level_that_needs_it():
    ct = unit(50, 20, start_up_cost=400, start_time=0.2, **OFF)
    n = one_bus([100, 100], wind=unit(0), coal=unit(20, 60), ct=ct, oil=unit(200))
    market = planned(n, WIND)
    near(market.status.sel(generator="ct"), 0)
    hourly = 0.3 * (1200 + 20 * 50) + 0.4 * 1200 + 0.3 * 800
    near(market.expected_cost, 2 * hourly + 0.3 * 400)


@pytest.mark.parametrize("seed", range(3))
def test_no_other_commitment_costs_less_over_the_levels(seed):
    rng = np.random.default_rng(seed)
    n = two_buses(rng.uniform(90, 140, 2), 35, wind=unit(0), oil=unit(300, 200))
    for name, bus in (("a", "far"), ("b", "bus")):
        costs = {"stand_by_cost": rng.uniform(500, 5000), "start_up_cost": rng.uniform(0, 2000)}
        add(n, name, **unit(rng.uniform(10, 60), 60, bus=bus, **costs, **OFF))
    wind = np.sort(rng.uniform(40, 100, (2, 3)))
    market, costs = clear(n), []
    for status in product([0, 1], repeat=4):
        market["status"].loc[{"generator": ["a", "b"]}] = np.reshape(status, (2, 2))
        costs.append(replay(n, market, levels(wind=wind), [0.3, 0.4, 0.3]))
    near(planned(n, wind).expected_cost, min(costs), 1e-2)


def test_a_whole_day_runs_beside_the_others_and_is_not_a_default():
    study = triangle_study(flexibility={"percentiles": PERCENTILES})
    assert "stochastic" not in study.settings.cases
    results = fp.simulate(study, cases=["bau", "stochastic"], workers=1)
    assert list(results.compare().index) == ["bau", "stochastic"]
    assert results.audit().empty

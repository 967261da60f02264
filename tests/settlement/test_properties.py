"""What must hold for any day, on random meshed networks."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from small import near, random_network
from studies import DAY

import flexplugin as fp

pytestmark = pytest.mark.filterwarnings("ignore:The data cover only part")
OPTIONS = ["option_premium", "option_payoff"]


def uncertain(rng, component, central):
    """Percentiles around `central`, and actuals that may fall outside them."""
    spread = np.array([0.6, 1, 1.25])[:, None]
    coords = {"time": central.index.values, "percentile": [10, 50, 90], "column": [*central]}
    forecast = xr.DataArray(central.values[:, None] * spread, coords, list(coords))
    actual = central * rng.uniform(0.4, 1.25, central.shape)
    return {"component": component, "forecast": forecast, "actual": actual}


@pytest.fixture(scope="module", params=range(6))
def results(request):
    rng, network = np.random.default_rng(request.param), random_network(request.param)
    network.snapshot_weightings.loc[:] = 1
    network.generators["start_time"] = rng.choice([0.2, np.inf], len(network.generators))
    network.buses["zone"] = rng.choice(["north", "south"], len(network.buses))
    peakers = network.generators.index.str.startswith("peaker")
    network.generators.loc[peakers, "p_nom"] = rng.choice([15, 100], peakers.sum())
    series = [
        uncertain(rng, "Generator", network.generators_t.p_max_pu * 60),
        uncertain(rng, "Load", network.loads_t.p_set.iloc[:, 1:4]),
    ]
    study = fp.Study(
        network,
        series=series,
        cases=["bau", "reserve", "fa"],
        real_time={"step": "30min"},
        solver={"gap": 0.02},
        ancillary={"responsive": 10, "regulation_down": 5, "non_spinning": 10},
        virtual_bids=[{"bus": "b1", "mw": 10, "price": 20}, {"bus": "b2", "mw": -5, "price": 150}],
        day_ahead={"pricing": "extended" if request.param == 5 else "fixed"},
        flexibility={
            "pools": ["system", "zone", "asset"][request.param % 3],
            "deliverability": "every-level" if request.param in (0, 4) else True,
        },
    )
    return fp.simulate(study, workers=1, audit=False)


def settlements(results):
    found = [results.settlement(case, DAY)[["cash", "cost", "profit"]] for case in results.cases]
    return xr.concat(found, "case")


@pytest.mark.slow
def test_the_operator_nets_zero_on_options_in_both_markets(results):
    cash = results.settlement("fa", DAY).cash.sel(item=OPTIONS)
    assert (abs(cash).sum("participant") > 1).all()
    near(cash.sum("participant"), [0, 0], 1e-6)
    near(cash.sel(participant="operator"), [0, 0], 0)


@pytest.mark.slow
def test_all_cash_sums_to_zero_and_profits_to_the_cost(results):
    found = settlements(results)
    near(found.cash.sum(["participant", "item"]), [0, 0, 0], 1e-2)
    near(found.profit.sum("participant"), -results.summary().total_cost, 1e-2)


@pytest.mark.slow
def test_no_committed_unit_loses_money(results):
    found = settlements(results)
    units = found.sel(participant=[f"unit {number}" for number in range(5)])
    items = ["day_ahead_energy", "real_time_energy", "ancillary"]
    before = units.cash.sel(item=items).sum("item") - units.cost
    near(before + units.cash.sel(item="make_whole"), before.clip(0), 1e-6)


@pytest.mark.slow
def test_the_day_ahead_rent_covers_the_largest_feasible_rights(results):
    """The auction finds the rights that pay most, when each is bid at what it turns out to pay."""
    study = results.study()
    if study.settings.day_ahead.pricing == "extended":
        pytest.skip("Extended prices promise no revenue adequacy")
    study.network.determine_network_topology()
    island = study.network.buses.sub_network
    pairs = [
        (a, b) for a in island.index for b in island.index if a != b and island[a] == island[b]
    ]
    bids = pd.DataFrame(pairs, columns=["source", "sink"]).assign(holder="anyone", mw=1000)
    rights = fp.CongestionRights(study.network)
    for case in results.cases:
        market = results.day_ahead(case, DAY)
        worth = rights.with_rights(bids.assign(mw=1)).payout(market).sum()
        won = rights.with_rights(rights.auction(bids.assign(price=worth)).awards)
        rent = results.settlement(case, DAY).cash.sel(item="day_ahead_congestion_rent").sum()
        assert won.payout(market).sum().sum() <= rent + 1e-2


@pytest.mark.slow
def test_the_audit_is_clean(results):
    assert results.audit().empty

"""Trees from tables and from studies, the results' tables, and bad input."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from small import add, battery, near, one_bus, strict, unit
from studies import triangle_study, weather

import flexplugin as fp

pytestmark = strict
NO_RESERVE = {"error_deviation": 0}
CERTAIN = pd.DataFrame(index=[0])


@pytest.fixture(scope="module")
def network():
    return one_bus(50, wind=unit(0, 40), gas=unit(20))


def test_the_example_has_the_published_wind():
    table = fp.ScenarioTree.example().table
    assert list(table["available"] - 510) == [111, 101, 156, 56, 206, 6]
    assert list(table["day_type"])[::2] == ["low risk", "medium risk", "high risk"]


def test_hours_count_by_weight_and_profit_is_set_against_a_years_investment(tmp_path):
    n = one_bus([50, 150], base=unit(10, carrier="coal", capital_cost=87_600), peak=unit(50))
    add(n, "small", **unit(10, 25, carrier="coal", fom_cost=8760))
    n.generators.loc["small", ["overnight_cost", "discount_rate", "lifetime"]] = 876_000, 0, 25
    n.snapshot_weightings["objective"] = [3, 1]
    result = fp.compare_designs(fp.ScenarioTree(n, CERTAIN), "RCP", **NO_RESERVE)
    near(result.prices()["real_time_energy"], 20)
    near(result.costs()["total_cost"], (3 * 500 + 2500) / 4)
    near(result.profits("generator"), [[10, 10, 0], [0, 0, 0], [10, 5, 5]])
    near(result.profits("carrier").loc["RCP", "coal"], [10, 9, 1])
    bars, investment = result.plot_profits("generator").data
    near(bars.y, [10, 0, 10])
    near(investment.y, [10, 5])
    near(result.plot_prices().data[0].y, 20)
    result.equilibrium("RCP").to_netcdf(tmp_path / "rcp.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "rcp.nc"), result.equilibrium("RCP"))


def test_a_unit_of_unlimited_size_has_no_profit_per_mw():
    n = one_bus(150, base=unit(10), backstop=unit(50, np.inf))
    result = fp.compare_designs(fp.ScenarioTree(n, CERTAIN), "SCV", **NO_RESERVE)
    near(result.profits("generator")["profit"], [40, np.nan])
    near(result.profits("carrier")["profit"], 40)


def test_output_that_cannot_be_turned_down_is_spilled_at_a_price():
    tree = fp.ScenarioTree(one_bus(30, coal=unit(10, p_min_pu=0.5)), CERTAIN)
    result = fp.compare_designs(tree, **NO_RESERVE)
    near(result.prices()["real_time_energy"], -1000)
    near(result.costs()["total_cost"], 500 + 20 * 1000)


def test_a_load_with_a_generators_name_is_told_apart():
    n = one_bus(50)
    add(n, "load")
    tree = fp.ScenarioTree(n, pd.DataFrame({"load": [80], "Load load": [10]}))
    near(tree.table[["available", "load"]], [80, 10])


def test_switches_change_those_of_their_base():
    designs = {"named": "REP-inelastic", "built": {"base": "REP", "hold_reserve": True}}
    prices = fp.compare_designs(fp.ScenarioTree.example(), designs, error_deviation=15).prices()
    near(*prices.to_numpy())


def from_study(study, **keys):
    with pytest.warns(fp.FlexpluginWarning, match="'battery' is left out"):
        return fp.ScenarioTree.from_study(study, **keys)


@pytest.mark.slow
def test_a_studys_tree_has_the_mean_and_the_spread_of_its_forecasts():
    forecast, actual = weather(60)
    table = from_study(triangle_study(forecast, actual), day_types=2, outcomes=5).table
    net = (table["load"] - table["available"] + 380).unstack()  # 380 MW are thermal
    assert net.shape == (24, 10) and (np.diff(net.to_numpy().reshape(24, 2, 5)) >= 0).all()
    ahead, real = (f["city"] + f["port"] - f["wind"] for f in (forecast, actual))
    spread = (real.resample("h").mean() - ahead).std()
    error = net.sub(ahead[net.index], axis=0).to_numpy()
    assert abs(error.mean()) < 0.2 * spread
    assert error.std() == pytest.approx(spread, rel=0.2)
    assert error[:, 5:].std() > 1.2 * error[:, :5].std()


@pytest.mark.slow
def test_chosen_hours_are_local_and_stand_for_their_day():
    study = triangle_study(penalties={"lost_load": 3000}, timezone="Etc/GMT+6")
    days = pd.DataFrame({"date": ["2030-01-10", "2030-01-11"], "weight": [1, 3]})
    tree = from_study(study, days=days, hours=[0, 12], day_types=1, outcomes=1)
    result = fp.compare_designs(tree, "SCV", error_deviation=0, minimum_contingency=500)
    found = result.equilibrium("SCV")
    assert list(found["time"].dt.hour) == [6, 18, 6, 18]
    assert list(found["weight"]) == [12, 12, 36, 36]
    assert 2900 < found["real_time_reserve_price"].max() <= 3000
    assert not found["real_time_reserve"].sel(generator="wind").any()


@pytest.mark.parametrize(
    ("outcomes", "message"),
    [
        ({"wnd": [1]}, "Did you mean 'wind'"),
        ({"wind": [1], "probabilities": [1]}, "Did you mean 'probability'"),
        ({"wind": [41]}, "'wind' must be MW from 0 to its p_nom"),
        ({"wind": [1, None]}, "needs a number in every row"),
        ({"wind": [1, 2], "probability": [0.5, 0.6]}, "the sum is 1.1"),
        ({"wind": [1, 2], "probability": [0, 1]}, "must be above 0"),
        ({"wind": [1, 2], "day_type": ["calm", None]}, "Outcome '1' has no day_type"),
        ({}, "one row for each outcome"),
    ],
)
def test_a_bad_table_is_named(network, outcomes, message):
    with pytest.raises(fp.InputError, match=message):
        fp.ScenarioTree(network, pd.DataFrame(outcomes))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"designs": ["scvv"]}, "Did you mean 'SCV'"),
        ({"designs": {"mine": {"virtal": False}}}, "'mine.virtal'. Did you mean 'virtual'"),
        ({"designs": {"mine": {"imbalance_penalty": -1}}}, "mine.imbalance_penalty must be"),
        ({"designs": [{"virtual": False}]}, "a list of names, or a dict"),
        ({"error_deviation": -1}, "error_deviation must be"),
        ({"lost_load": 0}, "lost_load must be"),
    ],
)
def test_bad_arguments_are_named(network, keys, message):
    with pytest.raises(fp.InputError, match=message):
        fp.compare_designs(fp.ScenarioTree(network, CERTAIN), **NO_RESERVE | keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"hours": [24]}, "from 0 to 23"), ({"outcomes": 0}, "outcomes must"), ({}, "no forecasts")],
)
def test_a_bad_tree_of_a_study_is_named(network, keys, message):
    with pytest.raises(fp.InputError, match=message):
        fp.ScenarioTree.from_study(fp.Study(network), **keys)


def test_storage_is_not_dropped_silently():
    with pytest.warns(fp.FlexpluginWarning, match="'store' is left out"):
        fp.ScenarioTree(one_bus(5, gas=unit(20), store=battery(1, 1)), CERTAIN)

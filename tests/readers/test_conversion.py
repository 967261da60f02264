"""What a study makes of PyPSA's other features, against PyPSA's own optimum on the original."""

import numpy as np
import pandas as pd
import planning
import pypsa
import pytest
from planning import solve, study
from small import add, clear, hours, near, one_bus, strict, two_buses, unit

import flexplugin as fp
from flexplugin.inputs.readers.conversion.frames import take_snapshots
from flexplugin.inputs.readers.pypsa_files import copy_network

pytestmark = strict
needs_piecewise = pytest.mark.skipif(
    not hasattr(pypsa.Network().components["Generator"], "piecewise"), reason="needs PyPSA 1.4"
)


def assert_same_optimum(n):
    converted = study(n).network
    near(clear(converted).objective, solve(n).objective, 0.01)
    return converted


def with_store(**store):
    n = one_bus([20, 150, 30, 170], A=unit(10), B=unit(50))
    n.add("Bus", "tank", carrier="H2")
    n.add("Store", "tank", bus="tank", **{"e_nom": 70, "e_cyclic": True} | store)
    n.add("Link", "in", bus0="bus", bus1="tank", p_nom=45, efficiency=0.9)
    n.add("Link", "out", bus0="tank", bus1="bus", p_nom=60, efficiency=0.8, marginal_cost=2)
    return n


@pytest.mark.slow
def test_a_solved_expansion_keeps_its_running_cost_and_its_price_of_carbon():
    n = planning.solved()
    price = -n.global_constraints.mu["CO2Limit"]
    assert price > 10 and n.stores.e_nom_opt["FR0 0 battery"] > 100
    with pytest.warns(fp.FlexpluginWarning, match="extendable capacities, global.*stores, snap"):
        converted = fp.Study(n)
    running = n.objective - n.statistics.capex().sum()
    near(clear(converted.network).objective, running + price * 5000, 1)
    assert list(converted.network.buses.index) == list(planning.BUSES)
    assert f"{price:,.2f} per unit of co2_emissions" in "".join(converted.notes)
    assert n.equals(planning.solved())
    assert "own solution" not in "".join(converted.notes)


@pytest.mark.slow
@pytest.mark.parametrize("export", ["export_to_netcdf", "export_to_csv_folder"])
def test_files_give_the_network_that_memory_gives(tmp_path, export):
    n = planning.solved()
    getattr(n, export)(tmp_path / "elec.nc")
    read, held = study(tmp_path / "elec.nc"), study(n)
    assert [note for note in read.notes if not note.startswith("These files")] == held.notes
    near(clear(read.network).objective, clear(held.network).objective, 0.01)


@pytest.mark.slow
def test_an_expansion_runs_in_every_case_and_passes_the_audit(tmp_path):
    series = [{"component": "Generator", "error": 0.05}, {"component": "Load", "error": 0.02}]
    keys = {"system": {"commitment_defaults": True}, "real_time": {"step": "1h"}}
    n = planning.solved()
    weeks = pd.date_range("2013-06-01", periods=160, freq="3h")  # to fit the errors on
    take_snapshots(n, np.arange(160) % 16, weeks)
    converted = study(n, series=series, days=["2013-06-01"], **keys)
    results = fp.simulate(converted, out=tmp_path, workers=1)
    near(results.summary().load_mwh, [3 * n.loads_t.p_set[:8].sum().sum()] * 4)
    assert results.audit().empty


@pytest.mark.slow
def test_an_unsolved_expansion_keeps_what_exists_and_warns_that_its_carbon_cap_is_gone():
    n = planning.unsolved()
    n.add("GlobalConstraint", "growth", type="", sense="<=", constant=1)
    converted = study(n, days=["2013-06-01"], cases=["bau"], real_time={"step": "1h"})
    near(converted.network.lines.s_nom, 100)
    near(converted.network.generators.p_nom["FR0 0 solar"], 0)
    assert "is not solved" in "".join(converted.notes)
    assert "'growth' has no type" in "".join(converted.notes)
    near(converted.network.generators.marginal_cost["DE0 0 lignite"], 15)
    with pytest.warns(fp.FlexpluginWarning, match="'CO2Limit' is not enforced"):
        fp.simulate(converted, workers=1)


@pytest.mark.slow
def test_a_solve_with_commitment_gives_no_price_of_carbon():
    n = one_bus([80, 80], A=unit(10, carrier="coal"), B=unit(50, committable=True))
    n.add("Carrier", "coal", co2_emissions=1)
    n.add("GlobalConstraint", "cap", sense="<=", constant=100)
    assert "has no shadow price" in "".join(study(planning.solve(n)).notes)


@pytest.mark.slow
def test_demand_response_with_no_limit_is_removed_and_a_priced_floor_is_refused():
    n = one_bus([80, 80], A=unit(10))
    grid = n.buses.index[0]
    n.add("Bus", "shift", carrier="demand_response")
    n.add("Link", ["in", "out"], bus0=[grid, "shift"], bus1=["shift", grid], p_nom=np.inf)
    below_zero = {"e_nom": 1e9, "e_min_pu": -1, "e_max_pu": 0, "marginal_cost_storage": -5}
    n.add("Store", "shift", bus="shift", carrier="demand_response", e_cyclic=True, **below_zero)
    converted = study(n)
    assert "Store 'shift': removed" in "".join(converted.notes)
    near(clear(converted.network).objective, 1600)
    n.links["p_nom"] = 5.0
    with pytest.raises(fp.InputError, match=r"Store 'shift'.*marginal_cost_storage"):
        clear(study(n).network)


def test_columns_of_integers_take_fractions():
    n = one_bus([80, 80], A=unit(10, carrier="coal"))
    n.generators[["p_min_pu", "start_up_cost"]] = 0
    near(study(n, system={"commitment_defaults": True}).network.generators.p_min_pu, 0.38)


@pytest.mark.slow
def test_an_expanded_transformer_keeps_its_impedance():
    n = two_buses([90], 40, A=unit(10, bus="far"), B=unit(50))
    n.add(
        "Transformer",
        "t",
        bus0="far",
        bus1="bus",
        x=1,
        s_nom=10,
        s_nom_extendable=True,
        capital_cost=1,
    )
    near(clear(study(solve(n)).network).flow, [40, 40])


@pytest.mark.slow
@pytest.mark.parametrize(
    "store",
    [
        {},
        {"e_min_pu": 0.2, "e_max_pu": 0.9, "standing_loss": 0.02},
        {"e_cyclic": False, "e_initial": 30, "marginal_cost_storage": 0.5},
        {"marginal_cost": 3},
    ],
)
def test_a_store_and_its_links_become_one_unit(store):
    converted = assert_same_optimum(with_store(**store))
    assert converted.links.empty and list(converted.storage_units.bus) == ["bus"]


@pytest.mark.slow
def test_series_and_charging_costs_of_the_links_carry_over():
    n = with_store()
    n.links.loc["in", "marginal_cost"] = 4
    n.links_t.p_max_pu["out"] = [1, 0.3, 1, 0.9]
    assert_same_optimum(n)


@pytest.mark.slow
def test_a_stock_of_fuel_keeps_its_price():
    n = with_store(e_cyclic=False, e_initial=70, marginal_cost=20)
    n.remove("Link", "in")
    near(assert_same_optimum(n).storage_units.marginal_cost, 22 / 0.8)


@pytest.mark.slow
def test_a_store_that_shares_its_bus_stays_there():
    n = with_store()
    n.add("Load", "steel", bus="tank", p_set=5)
    n.add("Store", "flywheel", bus="bus", e_nom=8, e_cyclic=True)
    converted = assert_same_optimum(n)
    assert converted.storage_units.flexible.to_dict() == {"tank": False, "flywheel": True}


def test_a_store_with_moving_limits_is_refused_by_name():
    n = with_store()
    n.stores_t.e_min_pu["tank"] = [0, 0.5, 0, 0]
    with pytest.raises(fp.InputError, match=r"Store 'tank'.*constant e_min_pu"):
        clear(study(n).network)


def periods():
    n = pypsa.Network(snapshots=hours(2))
    n.add("Bus", "bus")
    n.add("Load", "load", bus="bus", p_set=pd.Series([80.0, 120.0], n.snapshots))
    add(n, "old", **unit(10, 150, build_year=2000, lifetime=35))
    add(n, "peak", **unit(70, 150))
    add(n, "new", **unit(30, build_year=2040))
    n.investment_periods = [2030, 2040]
    n.loads_t.p_set.loc[2040, "load"] = [90, 130]
    return n


@pytest.mark.slow
def test_an_investment_period_has_its_own_assets_and_series(tmp_path):
    n = periods()
    n.export_to_csv_folder(tmp_path)
    for source, period, cost in [(n, 2030, 2000), (tmp_path, 2040, 190 * 30 + 30 * 70)]:
        near(clear(study(source, system={"period": period}).network).objective, cost)


@pytest.mark.slow
def test_a_period_must_be_chosen_among_several_and_cannot_be_changed_after():
    with pytest.raises(fp.InputError, match=r"'2030', '2040'.*period = 2040"):
        study(periods())
    with pytest.raises(fp.InputError, match=r"system\.period has no use"):
        study(one_bus([1], A=unit(1)), system={"period": 2030})
    with pytest.raises(fp.InputError, match="give the network again"):
        study(periods(), system={"period": 2030}).replace(system={"period": 2040})


@pytest.mark.slow
def test_a_carbon_price_is_in_the_periods_own_money(tmp_path):
    n = one_bus([80, 80], coal=unit(10, carrier="coal"), gas=unit(40))
    n.add("Carrier", "coal", co2_emissions=0.5)
    n.investment_periods = [2040]
    n.investment_period_weightings.loc[2040] = {"objective": 4.0, "years": 10.0}
    n.add("GlobalConstraint", "cap", carrier_attribute="co2_emissions", sense="<=", constant=300)
    n.optimize(
        multi_investment_periods=True, include_objective_constant=False, log_to_console=False
    )
    # The cap binds, so coal costs as much as the gas that replaces it.
    near(study(n).network.generators.marginal_cost, [40, 40])
    n.add("LineType", (types := n.c.line_types.standard_types).index, **types)
    n.add("TransformerType", (types := n.c.transformer_types.standard_types).index, **types)
    n.export_to_csv_folder(tmp_path)  # which needs the standard types
    converted = study(tmp_path)
    near(converted.network.generators.marginal_cost, [40, 40])
    assert "own solution" not in "".join(converted.notes)


def test_ramps_and_minimum_times_of_long_snapshots_become_hourly():
    limits = {"ramp_limit_up": 0.3, "committable": True, "min_up_time": 2}
    converted = study(one_bus([10, 40], "3h", A=unit(10, **limits))).network
    near(converted.loads_t.p_set, [10, 10, 10, 40, 40, 40])
    near(converted.generators[["ramp_limit_up", "min_up_time"]], [0.1, 6])


@pytest.mark.slow
def test_segments_last_as_long_as_their_weightings_say():
    n = one_bus([0], A=unit(10))
    n.set_snapshots(pd.to_datetime(["2030-01-01 00:00", "2030-01-01 03:00", "2030-01-01 04:00"]))
    n.loads_t.p_set["load"] = [10.0, 20, 30]
    assert len(study(n).network.snapshots) == 3  # gaps, for all that the network says
    n.snapshot_weightings = pd.Series([3.0, 1.0, 2.0], n.snapshots)
    near(assert_same_optimum(n).loads_t.p_set, [10, 10, 10, 20, 30, 30])


def test_a_missing_leap_day_repeats_the_day_before():
    n = one_bus([0], A=unit(10))
    n.set_snapshots(pd.to_datetime(["2040-02-28 00:00", "2040-02-28 12:00", "2040-03-01 00:00"]))
    n.loads_t.p_set["load"] = [10.0, 20, 30]
    near(study(n).network.loads_t.p_set.iloc[::12], [10, 20, 10, 20, 30])


def test_a_quadratic_cost_is_exact_at_the_ends_of_its_segments():
    n = one_bus([25, 75], A=unit(10, marginal_cost_quadratic=0.2))
    near(clear(study(n).network).objective, 10 * 100 + 0.2 * (25**2 + 75**2))


@needs_piecewise
@pytest.mark.parametrize("export", [None, "export_to_netcdf", "export_to_csv_folder"])
def test_pypsas_piecewise_cost_becomes_a_curve(tmp_path, export):
    n = pypsa.Network(snapshots=hours(2))  # with the standard types, which its export needs
    n.add("Bus", "bus")
    n.add("Load", "load", bus="bus", p_set=pd.Series([30.0, 80.0], n.snapshots))
    n.add("Generator", "A", bus="bus", **unit({0: 0, 0.5: 20, 1: 30}))
    if export:
        getattr(n, export)(tmp_path / "n.nc")
    converted = study(tmp_path / "n.nc" if export else n).network
    near([clear(converted).objective, solve(n).objective], [30 * 20 + 50 * 20 + 30 * 30] * 2)


def shifted(degrees, rating=100):
    n = two_buses([90], 100, A=unit(10, bus="far"), B=unit(50))
    n.lines["x"] = 0.001
    ends = {"bus0": "far", "bus1": "bus", "x": 0.1, "s_nom": 100, "s_max_pu": rating / 100}
    n.add("Transformer", "t", phase_shift=degrees, tap_ratio=1.05, **ends)
    return n


@pytest.mark.slow
@pytest.mark.parametrize("degrees", [3, -3])
def test_a_phase_shifter_carries_the_flow_of_pypsas_power_flow(degrees):
    n = shifted(degrees)
    flow = clear(study(n).network).flow.isel(time=0).to_series()
    n.generators["p_set"] = [90.0, 0.0]
    n.lpf()
    near(flow[["line", "t"]], [n.lines_t.p0.iloc[0, 0], n.transformers_t.p0.iloc[0, 0]])


@pytest.mark.slow
def test_a_phase_shifters_rating_bounds_its_true_flow():
    market = clear(study(shifted(-3, rating=50)).network)
    near(market.flow.sel(branch="t"), 50)
    near(market.flow.sel(branch="line"), 50 * 1.05 - np.radians(3) / 0.001)


@pytest.mark.slow
def test_vector_groups_of_standard_types_cancel():
    n = pypsa.Network()
    n.add("Bus", ["bus", "low"], v_nom=[110, 20])
    add(n, "A", marginal_cost=10)
    n.add("Load", "load", bus="low", p_set=30)
    n.add("Transformer", ["t1", "t2"], bus0="bus", bus1="low", type="25 MVA 110/20 kV")
    n.calculate_dependent_values()
    converted = study(n).network
    near(clear(converted).flow, [15, 15])
    assert converted.links.empty


def test_a_network_with_nothing_to_convert_is_left_alone():
    n = two_buses([50, 60], 100, A=unit(10))
    kept = fp.Study(copy_network(n))
    assert kept.network.equals(n) and not kept.notes

"""What the model cannot express, or cannot be true, is refused by name."""

import copy

import numpy as np
import pandas as pd
import pypsa
import pytest
from small import OFF, add, battery, clear, hours, near, one_bus, strict, two_buses, unit

import flexplugin as fp

pytestmark = strict

REFUSED = {
    "Generator": "p_nom_extendable p_nom_mod maintainable sign marginal_cost_quadratic p_set "
    "e_sum_min e_sum_max",
    "StorageUnit": "p_nom_extendable sign marginal_cost_quadratic p_set p_dispatch_set p_store_set",
    "Load": "sign",
    "Link": "p_nom_extendable committable maintainable marginal_cost_quadratic p_set ramp_limit_up "
    "ramp_limit_down delay",
    "Line": "s_nom_extendable v_ang_min v_ang_max",
    "Transformer": "s_nom_extendable v_ang_min v_ang_max phase_shift phase_shift_min "
    "phase_shift_max",
    "ShuntImpedance": "g",
}


@pytest.fixture(scope="module")
def whole():
    n = two_buses([50, 50], 100, a=unit(10, **OFF), store=battery(10, 5))
    n.add("Link", "link", bus0="far", bus1="bus", p_nom=10)
    n.add("Transformer", "transformer", bus0="far", bus1="bus", x=0.1, s_nom=10)
    n.add("ShuntImpedance", "shunt", bus="bus", b=1)
    return n


@pytest.fixture
def n(whole):
    return copy.deepcopy(whole)


def refused(n, message):
    with pytest.raises(fp.InputError, match=message):
        clear(n)


@pytest.mark.parametrize("kind", REFUSED)
def test_each_refused_attribute_is_named(n, kind):
    defaults, table = n.components[kind].defaults, n.components[kind].static
    inputs = set(defaults.index[defaults["status"].str.startswith("Input")])
    used = inputs & set(REFUSED[kind].split())
    for name in used:
        table[name] = True if table[name].dtype == bool else 2
    with pytest.raises(fp.InputError) as error:
        clear(n)
    for name in used:
        assert f"{kind} '{table.index[0]}': {name} is not supported" in str(error.value)


def test_a_series_is_refused_as_a_static_value_is(n):
    n.storage_units_t.p_store_set["store"] = [np.nan, 3]
    refused(n, "StorageUnit 'store': p_store_set is not supported")


def test_other_components_are_refused(n):
    n.add("Store", "tank", bus="bus")
    n.add("Process", "plant", bus0="bus", bus1="far")
    n.add("GlobalConstraint", "cap", constant=1)
    n.add("Link", "chp", bus0="bus", bus1="far", bus2="far")
    refused(n, "(?s)Store 'tank'.*Process 'plant'.*GlobalConstraint 'cap'.*'chp': a third bus")


def test_inactive_components_are_not_looked_at(n):
    before = clear(n).objective
    add(n, "planned", p_nom_extendable=True, active=False, **OFF)
    n.add("Store", "tank", bus="bus", active=False)
    near(clear(n).objective, before)


@pytest.mark.slow
def test_scenarios_and_investment_periods_are_refused():
    for widen in (
        lambda n: n.set_scenarios(["x", "y"]),
        lambda n: n.set_investment_periods([2030]),
    ):
        n = one_bus(5, a=unit(1))
        widen(n)
        refused(n, "Investment periods and scenarios")


def test_a_piecewise_cost_of_pypsas_is_refused_and_never_free(n):
    add(n, "steps", marginal_cost={0: 0, 0.5: 20, 1: 30})
    refused(n, "Generator 'steps': .*marginal_cost")


def test_a_transformer_types_phase_shift_is_refused_only_in_a_loop():
    n = pypsa.Network()
    n.add("Bus", ["high", "low"], v_nom=[110, 20])
    add(n, "a", bus="high", marginal_cost=10)
    n.add("Load", "load", bus="low", p_set=30)
    n.add("Transformer", ["t1", "t2"], bus0="high", bus1="low", type="25 MVA 110/20 kV")
    near(clear(n).flow, [15, 15])
    n.add("Transformer", "plain", bus0="high", bus1="low", x=0.1, s_nom=25)
    refused(n, "Transformer 't1', 't2': the phase_shift of its type")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "values", "message"),
    [
        ("Generator", {"p_min_pu": 0.4, "ramp_limit_start_up": 0.1}, "it can never start"),
        ("Generator", {"p_min_pu": 0.4, "ramp_limit_shut_down": 0.1}, "it can never stop"),
        ("Generator", {"p_init": 120, "up_time_before": 1}, "p_init is beyond p_nom"),
        ("Generator", {"p_init": 20}, "p_init needs up_time_before"),
        ("Generator", {"must_run": True, "min_down_time": 3, "down_time_before": 1}, "it must run"),
        ("Generator", {"must_run": True, "p_min_pu": 1, "ramp_limit_start_up": 0.1}, "it must run"),
        ("Generator", {"must_run": "perhaps"}, "must_run must be true or false"),
        ("Generator", {"p_nom": np.inf}, "it needs a finite p_nom"),
        ("Generator", {"p_nom": np.nan}, "p_nom is not a number"),
        ("Generator", {"bus": "nowhere"}, "its bus is not in the network"),
        ("Generator", {"marginal_cost": np.inf}, "marginal_cost is infinite"),
        ("Generator", {"start_up_cost": np.inf}, "start_up_cost is infinite"),
        ("Generator", {"strike_up": np.inf}, "strike_up must be a finite number"),
        ("Generator", {"strike_up": 1, "strike_down": 2}, "strike_down is above"),
        ("Generator", {"start_up_cost_warm": 9}, "start_up_cost_warm needs warm_after"),
        ("Generator", {"start_up_cost_cold": -1, "cold_after": 2}, "a colder start may not"),
        ("Generator", {"cost_curve": "[[0, 0], [1, 9], [2, 10]]"}, "cost_curve is not convex"),
        ("Generator", {"cost_curve": "[[5, 0], [1, 9]]"}, "the MW of its cost_curve must rise"),
        ("Generator", {"cost_curve": "cheap"}, "cost_curve must read like"),
        ("StorageUnit", {"state_of_charge_initial": 41}, "state_of_charge_initial is not"),
        ("StorageUnit", {"state_of_charge_set": 41}, "state_of_charge_set is not between"),
        ("StorageUnit", {"efficiency_dispatch": 0}, "efficiency_dispatch must be above 0"),
        ("StorageUnit", {"standing_loss": 2}, "standing_loss is above 1"),
        ("Link", {"p_min_pu": 2}, "p_min_pu is above p_max_pu"),
        ("Line", {"x": 0}, "its per-unit reactance is zero"),
    ],
)
def test_impossible_data_name_the_component(n, kind, values, message):
    table = n.components[kind].static
    for name, value in values.items():
        table[name] = value
    refused(n, f"{kind} '{table.index[0]}': {message}")


def test_a_gap_in_a_series_is_refused(n):
    n.loads_t.p_set = pd.DataFrame({"load": [50, np.nan]}, hours(2))
    refused(n, "Load 'load': p_set has a value that is not a number")


def test_a_weighting_of_zero_is_refused(n):
    n.snapshot_weightings["objective"] = 0.0
    refused(n, "snapshot_weightings: objective must be above 0")


def test_a_refused_weighting_is_given_with_its_snapshot(n):
    n.snapshot_weightings["stores"] = [1.0, -2.0]
    refused(n, "stores must be 0 or more. It is -2 at '2030-01-01 01:00:00'")


def test_a_unit_that_cannot_reach_its_minimum_is_told_the_mend():
    n = one_bus([10, 10], river=unit(0, p_min_pu=0.3, p_max_pu=[0.6, 0.2]))
    refused(n, "'river': p_min_pu is above p_max_pu.*make p_min_pu a series")

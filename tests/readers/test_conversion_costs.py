"""No conversion loses a cost, pays one twice or turns its sign."""

import numpy as np
import pypsa
import pytest
from planning import solve, study
from small import add, clear, near, one_bus, ramp, strict, unit

import flexplugin as fp
from flexplugin.inputs.readers.problems import Doubt

pytestmark = strict


def doubts(converted):
    return " ".join(note for note in converted.notes if isinstance(note, Doubt))


def capped(sense="<=", constant=100):
    """Coal at 10 $/MWh and 1 t/MWh displaces gas at 40, so that a tonne is worth 30."""
    n = one_bus([80, 80], coal=unit(10, carrier="coal"), gas=unit(40))
    n.add("Carrier", "coal", co2_emissions=1)
    n.add("GlobalConstraint", "cap", sense=sense, constant=constant)
    return n


@pytest.mark.slow
@pytest.mark.parametrize(("sense", "coal"), [("<=", 10), ("==", 10), ("==", 70), (">=", 70)])
def test_the_price_of_a_constraint_does_not_depend_on_the_sign_of_its_dual(sense, coal):
    n = capped(sense)
    n.generators.loc["coal", "marginal_cost"] = coal
    solve(n)
    for _ in range(2):
        converted = study(n)
        near(converted.network.generators.marginal_cost, [40, 40])
        assert not doubts(converted)
        n.global_constraints["mu"] *= -1


@pytest.mark.slow
def test_a_solve_with_whole_modules_gives_no_price():
    n = capped()
    add(n, "wind", p_nom=0, p_nom_extendable=True, p_nom_mod=4, p_nom_max=8, capital_cost=1)
    assert "'cap' is not enforced, and has no shadow price" in doubts(study(solve(n)))


@pytest.mark.slow
def test_a_cap_that_was_tightened_after_the_solve_has_no_price():
    n = solve(capped(constant=500))
    assert not doubts(study(n))
    n.global_constraints["constant"] = 100.0
    assert "has no shadow price" in doubts(study(n))


@pytest.mark.slow
def test_a_solution_that_the_converted_network_contradicts_is_named():
    n = solve(capped(constant=110))
    n.global_constraints["mu"] /= 2
    assert "Generator 'coal' sets a price that is not its marginal cost" in doubts(study(n))
    n.generators.loc["coal", "p_nom"] = 20
    assert "Generator 'coal' gives more than its capacity" in doubts(study(n))


def fuelled(steps=4, **store):
    """Gas at 20 $/MWh burns at 50 %, on a bus of PyPSA's default carrier."""
    n = one_bus([120] * steps, A=unit(30), B=unit(70))
    n.add("Bus", "gas")
    n.add(
        "Store", "gas", bus="gas", **{"e_nom": 5000, "e_initial": 4000, "marginal_cost": 20} | store
    )
    n.add("Link", "turbine", bus0="gas", bus1="bus", p_nom=200, efficiency=0.5)
    return n


def two_turbines(n):
    n.add("Link", "spare", bus0="gas", bus1="bus", p_nom=10, efficiency=0.6)


def imports(n):
    add(n, "pipeline", bus="gas", p_nom=60, marginal_cost=15)


def second_store(n):
    n.add("Store", "cavern", bus="gas", e_nom=90, e_initial=90, marginal_cost=5)


@pytest.mark.slow
@pytest.mark.parametrize("change", [lambda n: None, two_turbines, imports, second_store])
def test_a_stores_fuel_costs_what_it_does_in_pypsa(change):
    change(n := fuelled())
    converted = study(n).network
    near(clear(converted).objective, solve(n).objective, 0.01)
    assert converted.storage_units.fuel.all()


@pytest.mark.slow
@pytest.mark.parametrize("change", [lambda n: None, two_turbines])
def test_fuel_is_paid_for_once(tmp_path, change):
    change(n := fuelled(24))
    converted = study(n, cases=["bau"], real_time={"step": "1h"})
    results = fp.simulate(converted, out=tmp_path, workers=1, report=False)
    near(results.summary().storage_adjustment, 0)
    near(results.summary().total_cost, solve(n).objective, 0.1)
    assert results.audit().empty


@pytest.mark.slow
def test_what_a_store_loses_in_conversion_is_named():
    assert "'gas': e_initial is outside its limits" in doubts(study(fuelled(e_nom=100)))
    assert "so that cost is left out" in " ".join(study(fuelled(e_cyclic=True)).notes)


@pytest.mark.skipif(not hasattr(pypsa.Network().c.links, "piecewise"), reason="needs PyPSA 1.4")
@pytest.mark.parametrize(
    ("link", "store", "message"),
    [
        ({"marginal_cost": {0: 0, 0.5: 10, 1: 90}}, {}, "'out': a piecewise marginal_cost"),
        ({"efficiency": {0: 0, 0.5: 0.5, 1: 0.4}}, {}, "'out': a piecewise efficiency"),
        ({"maintainable": True}, {}, "'out': maintainable"),
        ({}, {"marginal_cost": {0: 0, 0.5: 10, 1: 90}}, "Store 'tank'.*piecewise cost"),
    ],
)
def test_a_store_takes_no_curve_or_maintenance_away_with_it(link, store, message):
    n = one_bus([50, 50], A=unit(30))
    n.add("Bus", "tank", carrier="gas")
    n.add("Store", "tank", bus="tank", e_nom=500, e_initial=500, **store)
    n.add("Link", "out", bus0="tank", bus1="bus", p_nom=80, **link)
    with pytest.raises(fp.InputError, match=message):
        clear(study(n).network)


@pytest.mark.slow
def test_shedding_that_covers_its_load_is_lost_load_and_a_smaller_one_is_named():
    n = one_bus([70, 100], A=unit(10, 60), short=unit(2000, carrier="load shedding"))
    converted = study(solve(n))
    near(clear(converted.network).shed, [10, 40])
    assert "own solution shed 50 MWh" in " ".join(converted.notes)
    n.generators.loc["short", "p_nom"] = 50
    assert "Generator 'short' looks like load shedding" in doubts(study(n))


@pytest.mark.slow
def test_signs_are_restated_with_pypsas_optimum():
    bid = unit([-40, -5, -40], 30, sign=-1, p_max_pu=[1, 1, 0.9], ramp_limit_up=0.5, p_init=6)
    n = one_bus([50, 50, 50], A=unit(10), bid=bid, kw=unit(0.004, 9000, sign=1e-3, **ramp(1)))
    n.add("Load", "rooftop", bus="bus", p_set=7, sign=1)
    market = clear(study(n).network)
    near(market.objective, solve(n).objective)
    near(market.p, n.generators_t.p * n.generators.sign)
    with pytest.raises(fp.InputError, match=r"'bid', 'kw': sign.*p_min_pu = -1"):
        clear(n)


def test_a_set_capacity_is_built_and_a_cycle_by_period_is_kept():
    n = one_bus([50, 50], A=unit(10, 0, p_nom_extendable=True, p_nom_set=70))
    add(n, "store", "StorageUnit", cyclic_state_of_charge_per_period=True)
    n.investment_periods = [2030]
    converted = study(n).network
    near(converted.generators.p_nom, 70)
    assert converted.storage_units.cyclic_state_of_charge.all()


@pytest.mark.slow
def test_a_set_level_within_an_hour_is_named():
    n = one_bus([50] * 4, "30min", A=unit(10))
    add(n, "store", "StorageUnit", state_of_charge_set=[np.nan, 5, np.nan, np.nan])
    assert not doubts(study(n))
    n.storage_units_t.state_of_charge_set.iloc[2] = 5.0
    assert "'store': a state_of_charge_set within an hour" in doubts(study(n))

"""SCIP, CBC and GLPK against prices and costs that are worked out by hand."""

import linopy
import numpy as np
import pytest
from scipy import sparse
from small import OFF, levels, near, one_bus, two_buses, unit

import flexplugin as fp
from flexplugin.model.solving import other
from flexplugin.model.solving.duality import is_optimal
from flexplugin.model.solving.program import Bounds

# With this, an answer cannot come from HiGHS in place of the solver under test.
unaided = pytest.mark.filterwarnings("error::flexplugin.FlexpluginWarning")


def installed(name):
    if name not in linopy.available_solvers:
        pytest.skip(f"{name} is not installed")
    return name


@pytest.fixture(params=["scip", "cbc", "glpk"])
def solver(request):
    return {"name": installed(request.param), "gap": 0}


def triangle():
    """Two thirds of what 'west' sends to 'bus' takes the direct line, which holds 50 MW."""
    n = one_bus(120, local=unit(80))
    n.add("Bus", ["west", "north"])
    ends = {"bus0": ["west", "west", "north"], "bus1": ["bus", "north", "bus"]}
    n.add("Line", ["direct", "up", "down"], **ends, x=0.1, s_nom=[50, 500, 500])
    n.add("Generator", "remote", bus="west", **unit(20, 200))
    return n


def assert_triangle(market):
    near(market.lmp.sel(bus=["west", "north", "bus"]), [20, 50, 80])
    near(market.objective, 75 * 20 + 45 * 80, 1e-2)


@pytest.mark.slow
@unaided
def test_congestion_is_priced(solver):
    assert_triangle(fp.clear(triangle(), solver=solver))


@pytest.mark.slow
@unaided
def test_a_commitment_is_whole_and_priced(solver):
    """The peaker sets the price in the second hour, and is at its minimum in the third."""
    peaker = unit(50, **OFF, start_up_cost=300, p_min_pu=0.2)
    market = fp.clear(one_bus([60, 140, 110], base=unit(10), peaker=peaker), solver=solver)
    near(market.status.sel(generator="peaker"), [0, 1, 1])
    near(market.lmp, [10, 50, 10])
    near(market.objective, (60 + 100 + 90) * 10 + (40 + 20) * 50 + 300, 1e-2)


@pytest.mark.slow
@unaided
def test_reserve_is_priced_at_its_opportunity_cost(solver):
    """Only the cheap unit can hold it, so 15 MW move to one that costs 25 $/MWh more."""
    n = one_bus(120, cheap=unit(10), dear=unit(35, flexible=False))
    market = fp.clear(n, fp.AncillaryServices(regulation_up=15), solver=solver)
    near(market.ancillary_price.sel(service="regulation_up"), 25)
    near(market.objective, 85 * 10 + 35 * 35, 1e-2)


@pytest.mark.slow
def test_an_infeasible_model_is_explained_whatever_the_solver(solver):
    n = one_bus([50, 50], slow=unit(10, p_max_pu=[1, 0], p_min_pu=[0.5, 0], ramp_limit_down=0.1))
    with pytest.raises(fp.SolveError, match="ramp_limit of 'slow'"):
        fp.clear(n, solver=solver)


@pytest.mark.slow
def test_wrong_duals_are_caught_and_highs_prices_instead(monkeypatch):
    monkeypatch.setattr(other, "_FOR_DUALS", {})  # SCIP's presolve then leaves every dual at 0
    with pytest.warns(fp.FlexpluginWarning, match="'scip' gave no exact prices.*HiGHS"):
        assert_triangle(fp.clear(triangle(), solver={"name": installed("scip")}))


@pytest.mark.slow
def test_rounded_values_are_caught():
    """GLPK prints six digits."""
    with pytest.warns(fp.FlexpluginWarning, match="'glpk' gave no exact prices"):
        market = fp.clear(one_bus(54321.987, A=unit(10, 1e5)), solver={"name": installed("glpk")})
    near(market.p, 54321.987, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["scip", "cbc"])
def test_pypsas_own_model_gives_true_prices_or_none(name, recwarn):
    n = two_buses(100, 500, wind=unit(0), gas=unit(30, bus="far"))
    options = fp.extend(fp.FlexibilityOptions(levels(wind=[20, 40, 60])))
    keys = {"extra_functionality": options, "include_objective_constant": False}
    n.optimize(solver_name=installed(name), **keys)
    price = fp.awards(n).option_price
    warned = any("not exact prices" in str(warning.message) for warning in recwarn)
    assert warned == (name == "scip")
    if warned:
        assert price.isnull().all()
    else:  # gas is called for a third of the first tier, and two thirds of the second
        near(price.sel(direction="up"), [10, 20], 0.05)


@pytest.mark.parametrize(
    ("values", "price", "optimal"),
    [
        ([100, 20], 30, True),
        ([100, 20], 0, False),
        ([100, 20], -30, False),
        ([100, 20], 10, False),
        ([100, 20], np.nan, False),
        ([90, 30], 30, False),
        ([100, 19], 30, False),
    ],
)
def test_only_the_merit_order_at_its_price_passes_as_optimal(values, price, optimal):
    load = np.array([120.0])
    lp = sparse.csr_array([[1.0, 1.0]]), np.array([10, 30]), Bounds(0, 100, load, load)
    assert is_optimal(*lp, np.array(values), np.array([price])) == optimal

"""Benders decomposition by hour, against SciPy solving the whole program in one go."""

import numpy as np
import pytest
from small import add, battery, levels, near, one_bus, ramp, two_buses, unit
from solving.test_search import PRICES, fleet, whole

import flexplugin as fp
from flexplugin.model.market import method
from flexplugin.model.market.by_hour import ByHour
from flexplugin.model.market.clearing import Clearing
from flexplugin.model.market.host import network_window
from flexplugin.model.solving import relaxation
from flexplugin.model.solving.solvers import SolverOptions
from flexplugin.products.linopy_model import LinopyProduct
from flexplugin.simulation.stages.day_ahead_market import _solved

pytestmark = pytest.mark.slow


def market(n, *products):
    return Clearing(network_window(n, n.snapshots, in_pypsa=False), products, PRICES)


def congested(seed, rate=1.0, storage=0):
    """Units of either bus, a line that binds, and as much coupling of the hours as is asked."""
    rng = np.random.default_rng(seed)
    n = two_buses(rng.uniform(150, 330, 6), 90, wind=unit(0))
    for number in range(8):
        slow = {"committable": True, "p_min_pu": 0.3, "start_up_cost": rng.uniform(100, 900)}
        own = unit(rng.uniform(15, 70), rng.uniform(50, 110), **slow, **ramp(rate))
        add(n, f"g{number}", **own | {"bus": n.buses.index[number % 2]})
    if storage:
        add(n, "battery", **battery(storage, 2 * storage))
    return market(n, fp.FlexibilityOptions(levels(wind=[20, 50, 90])))


def is_true(clearing, solution):
    """Its bound holds, it is feasible, and its dispatch is the cheapest for its commitment."""
    program = clearing.program
    rows = program.matrix() @ solution.values
    assert (rows >= program.row_lower - 1e-5).all() and (rows <= program.row_upper + 1e-5).all()
    assert solution.bound - 1e-2 <= whole(program) <= solution.objective + 1e-2
    fixed = (np.where(program.integer, solution.values, b) for b in (program.lower, program.upper))
    near(solution.objective, whole(program, *fixed), 1e-2)


@pytest.fixture
def always(monkeypatch):
    monkeypatch.setattr(method, "_LARGE", 0)
    monkeypatch.setattr(method, "_STORAGE", np.inf)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("coupling", [{}, {"rate": 0.4}, {"storage": 40}], ids=str)
def test_the_bound_is_true_however_much_joins_the_hours(seed, coupling):
    clearing = congested(seed, **coupling)
    solution = ByHour(clearing, SolverOptions(gap=1e-4)).solve(rounds=3)
    is_true(clearing, solution)
    assert solution.gap < (0.5 if coupling else 0.01)


@pytest.mark.parametrize("seed", range(3))
def test_without_a_limit_of_work_the_gap_is_always_proven(always, seed):
    clearing = fleet(seed)
    solution = method.solve_market(clearing, SolverOptions(gap=1e-6))
    is_true(clearing, solution)
    assert solution.gap <= 1e-6 + 1e-8


def test_the_answer_keeps_the_ramps_that_the_master_does_not_see(always):
    """The dear unit must be at 80 MW in the second hour, so it cannot stop in the third."""
    stiff = unit(90, committable=True, p_min_pu=0.2, ramp_limit_shut_down=0.2, **ramp(0.2))
    n = one_bus([180, 180, 60, 60, 60], base=unit(10), stiff=stiff)
    clearing = market(n)
    solution = method.solve_market(clearing, SolverOptions(gap=1e-6, work_limit=30))
    near(solution[clearing.units.output][:, 1], [80, 80, 60, 40, 20])


def test_it_leaves_the_program_as_it_was(always):
    clearing = congested(0)
    before = clearing.program.bounds(), clearing.program.integer.copy()
    method.solve_market(clearing, SolverOptions(gap=0.01))
    size = len(before[1])
    assert (clearing.program.lower[:size] == before[0].lower).all()
    assert (clearing.program.upper[:size] == before[0].upper).all()
    assert (clearing.program.integer[:size] == before[1]).all()


def test_a_time_limit_still_gives_an_answer_and_a_true_bound(always):
    clearing = congested(1)
    with pytest.warns(fp.FlexpluginWarning, match="time_limit"):
        solution = method.solve_market(clearing, SolverOptions(gap=0, time_limit=1e-9))
    is_true(clearing, solution)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_warm_up_does_not_settle_for_a_commitment_that_ignores_the_ramps(always, seed):
    options = SolverOptions(binding=6)
    found = method.solve_market(congested(seed, rate=0.2), options)
    assert found.objective <= 1.02 * congested(seed, rate=0.2).solve(options).objective


def test_a_higher_limit_of_work_closes_the_gap(always, monkeypatch):
    monkeypatch.setattr(method, "_VERY_LARGE", 0)
    assert method.solve_market(fleet(1), SolverOptions(gap=1e-6, work_limit=1e6)).gap < 2e-6


def test_a_single_market_has_no_baseline_to_share_with():
    with pytest.raises(fp.InputError, match="needs a study"):
        fp.clear(one_bus(50, base=unit(10)), solver={"share_commitment": True})


def test_a_gap_that_is_due_to_a_large_unit_needs_no_second_search(monkeypatch):
    """Its minimum and its start make the unit far dearer than the tenth of it that is needed."""
    monkeypatch.setattr(relaxation, "SMALL", 0)  # so that it only rounds, as on large systems
    large = unit(30, committable=True, p_min_pu=0.8, start_up_cost=9000, up_time_before=0)
    search = ByHour(
        market(one_bus([110] * 3, base=unit(10), large=large)), SolverOptions(binding=3)
    )
    found = search.solve(rounds=3)
    near(found.objective, 9000 + 3 * (80 * 30 + 30 * 10))
    assert found.gap > 0.1 and not search.misled


def test_an_offered_commitment_that_a_product_rules_out_leaves_the_markets_own(always):
    """The cheap unit's minimum output is beyond its cap, and would overload the line too."""

    def cap(model, _):
        model.add_constraints(model["Generator-p"].sel(name="capped").sum() <= 10, name="cap")

    capped = unit(10, committable=True, p_min_pu=0.6, bus="far", up_time_before=0)
    n = two_buses([80] * 3, 50, capped=capped, near=unit(50), dear=unit(60, bus="far"))
    clearing, on = market(n, LinopyProduct(cap, "cap", "day_ahead")), np.ones((3, 3), dtype=bool)
    solution = _solved(clearing, SolverOptions(), cures=False, offered=on)
    near(clearing.result(solution).objective, 3 * 80 * 50)


def test_a_commitment_that_a_daily_cap_rules_out_leads_to_the_whole_program(always):
    def cap(model, _):
        model.add_constraints(model["Generator-p"].sel(name="cheap").sum() <= 10, name="cap")

    cheap = unit(10, committable=True, p_min_pu=0.6, up_time_before=0)
    n = one_bus([80] * 3, cheap=cheap, dear=unit(50))
    clearing = market(n, LinopyProduct(cap, "cap", "day_ahead"))
    near(method.solve_market(clearing, SolverOptions(work_limit=30)).objective, 3 * 80 * 50)


def test_a_given_commitment_is_priced_though_an_hour_alone_is_unbounded(always):
    def levy(model, _):
        total = model.add_variables(name="total")
        model.add_constraints(total - model["Generator-p"].sum() == 0, name="sum")
        return 2 * total

    n = one_bus([50, 70], base=unit(10, committable=True, p_min_pu=0.3))
    clearing, on = market(n, LinopyProduct(levy, "levy", "day_ahead")), np.ones((2, 1), dtype=bool)
    near(method.solve_between(clearing, on, on, SolverOptions()).objective, 120 * 12)

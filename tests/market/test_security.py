"""N-1 security against hand calculations, PyPSA, and power flows with each branch removed."""

import numpy as np
import pypsa
import pytest
from audit.audited import EVE, Run, by
from small import add, clear, hours, near, strict, two_buses, unit

import flexplugin as fp
from flexplugin.grid import contingencies
from flexplugin.grid.topology import Topology

pytestmark = strict
ON = {"n_minus_1": True}


def twin_lines(load=150):
    n = two_buses([load], 100, far=unit(10, 200, bus="far"), near=unit(50, 200))
    n.add("Line", "twin", bus0="far", bus1="bus", x=0.1, s_nom=100)
    return n


@pytest.mark.parametrize(("rating", "sent"), [(1, 100), (1.2, 120), (2, 150)])
def test_two_lines_carry_only_what_one_of_them_could(rating, sent):
    market = clear(twin_lines(), security=ON | {"emergency_rating": rating})
    near(market.p, [sent, 150 - sent])
    near(market.lmp, [50 if sent < 150 else 10, 10])


def test_only_the_listed_branches_are_lost():
    n = twin_lines()
    n.lines.loc["twin", "s_nom"] = 130
    near(clear(n, security=ON | {"contingencies": ["line"]}).p, [130, 20])


def mesh(seed, buses=7, chords=5):
    rng, n = np.random.default_rng(seed), pypsa.Network(ignore_standard_types=True)
    n.set_snapshots(hours(2))
    names = [f"b{number}" for number in range(buses)]
    n.add("Bus", names)
    ends = [(i, (i + 1) % buses) for i in range(buses)]
    ends += [rng.choice(buses, 2, replace=False) for _ in range(chords)]
    for number, (one, other) in enumerate(ends):
        sizes = {"x": rng.uniform(0.1, 0.4), "s_nom": rng.uniform(25, 70)}
        n.add("Line", f"l{number}", bus0=names[one], bus1=names[other], **sizes)
    for name in names:
        add(n, f"{name} load", "Load", bus=name, p_set=list(rng.uniform(20, 80, 2)))
        add(n, f"{name} unit", **unit(rng.uniform(10, 90), 300, bus=name))
    return n


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_cost_and_dispatch_are_those_of_pypsa(seed):
    n = mesh(seed)
    market = clear(n, security=ON)
    assert market.objective > clear(n).objective + 1
    options = {"solver_options": {"output_flag": False}, "include_objective_constant": False}
    n.optimize.optimize_security_constrained(
        branch_outages=n.lines.index, io_api="direct", **options
    )
    near(market.objective, n.objective, 0.01)
    near(market.p, n.generators_t.p, 0.01)


@pytest.mark.parametrize("kept", [2, 32])
def test_screening_finds_the_worst_flow_of_every_reduced_network(monkeypatch, kept):
    monkeypatch.setattr(contingencies, "_KEPT", kept)
    rng, buses = np.random.default_rng(kept), 25
    bus0 = np.r_[np.arange(buses), rng.integers(0, buses, 20)]
    bus1 = (bus0 + np.r_[np.ones(buses, int), rng.integers(1, buses, 20)]) % buses
    susceptance, branches = rng.uniform(1, 9, len(bus0)), np.arange(len(bus0))
    injection = rng.normal(0, 30, (3, buses))
    injection -= injection.mean(axis=1, keepdims=True)
    topology = Topology(buses, bus0, bus1, susceptance)
    flows = topology.flows(injection)
    limit, worst = abs(flows).max(axis=0, keepdims=True) + 5, np.zeros((2, *flows.shape))
    for rest in (branches != lost for lost in branches):
        after = Topology(buses, bus0[rest], bus1[rest], susceptance[rest]).flows(injection)
        worst[:, :, rest] = np.maximum(worst[:, :, rest], [after, -after])
    found = contingencies.Contingencies(topology, branches, limit, 1).overload(flows, limit)
    assert (found > 1).sum() > 10
    near(found, (worst - limit).clip(0).sum(axis=0), 2e-3)


def test_a_branch_whose_loss_splits_an_island_is_skipped_or_refused():
    n = two_buses([50], 100, far=unit(10, bus="far"))
    with pytest.warns(fp.FlexpluginWarning, match="skips 1 of 1 branches"):
        near(clear(n, security=ON).p, 50)
    for name, message in (("line", "would split"), ("lime", "not an active line")):
        with pytest.raises(fp.InputError, match=message):
            clear(n, security=ON | {"contingencies": [name]})


@pytest.mark.slow
def test_real_time_is_secured_and_pays_for_what_cannot_be(tmp_path):
    n = twin_lines()
    n.generators.loc["near", "p_nom"] = 40
    keys = {"cases": ["bau"], "real_time": {"step": "30min"}, "penalties": {"overload": 500}}
    run = Run.of(fp.Study(n, security=ON, **keys), tmp_path)
    results = fp.open_results(tmp_path)
    near(results.real_time("bau", EVE).contingency_overload, np.full((2, 2), 10))
    near(results.summary().penalty_cost, 2 * 10 * 500)
    assert run.sizes() == {}
    run.edit("real_time/contingency_overload", {"branch": "twin"}, by(-4), "bau", EVE)
    assert run.sizes()["real_time.contingency", "twin"] == pytest.approx(4)

"""extend, awards and clear."""

import copy

import pandas as pd
import pytest
import xarray as xr
from small import clear, extended, levels, near, one_bus, random_network, strict, unit

import flexplugin as fp

pytestmark = strict
WIND = levels(wind=[20, 60])


def tables(n):
    found = {"weightings": n.snapshot_weightings}
    for component in n.components:
        found[component.name] = component.static
        found |= {(component.name, name): frame for name, frame in component.dynamic.items()}
    return copy.deepcopy(found)


@pytest.mark.slow
def test_clear_leaves_the_network_as_it_was():
    n = random_network(0)
    before = tables(n)
    market = clear(n, fp.FlexibilityOptions(levels(**{"wind a": [20, 90]})))
    after = tables(n)
    assert after.keys() == before.keys()
    for name, frame in before.items():
        pd.testing.assert_frame_equal(after[name], frame)
    assert all({"units", "long_name"} <= set(market[name].attrs) for name in market)
    near(market.objective_term.sum(), market.objective)
    near(market.objective - market.expected_cost, market.objective_term.sel(term="tie_break"))


@pytest.mark.slow
def test_extend_lifts_a_buyer_in_the_model_alone_and_leaves_the_rest_to_pypsa():
    n = one_bus([60, 60], wind=unit(0, 40), gas=unit(30, strike_down=0))
    n.add("Generator", "fixed", bus="bus", **unit(1, p_set=0))
    n.add("Store", "tank", bus="bus", e_nom=10, e_initial=10)
    inputs = n.generators[["p_nom", "p_max_pu"]].copy()
    awards = extended(n, fp.FlexibilityOptions(WIND))
    assert list(awards.seller) == ["gas"]
    assert n.generators_t.p["wind"].min() > 49
    near(awards.expected_cost, 0.5 * 30 * (80 - 10))
    pd.testing.assert_frame_equal(n.generators[["p_nom", "p_max_pu"]], inputs)
    assert n.generators_t.p_max_pu.empty
    with pytest.raises(fp.InputError, match="extended already"):
        fp.extend()(n, n.snapshots)
    n.generators.loc["gas", "marginal_cost_quadratic"] = 0.1
    n.optimize.create_model(include_objective_constant=False)
    with pytest.raises(fp.InputError, match="Solve first"):
        fp.awards(n)
    with pytest.warns(fp.FlexpluginWarning, match="'gas': default strikes leave out"):
        fp.extend(fp.FlexibilityOptions(WIND))(n, n.snapshots)
    with pytest.raises(fp.SolveError, match="no solution"):
        fp.awards(n)


def test_a_result_can_be_stored(tmp_path):
    n = one_bus(60, wind=unit(0), gas=unit(30))
    market = clear(n, fp.FlexibilityOptions(WIND), fp.AncillaryServices(responsive=3))
    market.to_netcdf(tmp_path / "market.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "market.nc"), market)


@pytest.mark.parametrize("snapshots", ["2030-01-01 01:00", ["2030-01-01 01:00"]])
def test_one_snapshot(snapshots):
    near(clear(one_bus([10, 20, 30], a=unit(1)), snapshots=snapshots).objective, 20)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda n: fp.clear("network.nc"), "pypsa.Network first"),
        (lambda n: fp.clear(n, [fp.AncillaryServices()]), "A list is not a product"),
        (lambda n: fp.extend(fp.AncillaryServices), "is not a product"),
        (lambda n: fp.clear(n, snapshots=n.snapshots[::2]), "follow each other"),
        (lambda n: fp.clear(n, snapshots=["2031-01-01"]), "'2031-01-01' does not exist"),
        (lambda n: fp.clear(n, penalties={"lost_lod": 1}), "lost_load"),
        (lambda n: fp.clear(n, solver={"gap": 2}), "solver.gap"),
        (lambda n: fp.clear(n, solver="highs"), "solver"),
        (lambda n: fp.clear(n, solver={"name": "abacus"}), "abacus"),
        (lambda n: fp.awards(n), "Solve first"),
        (
            lambda n: fp.clear(n, *(fp.AncillaryServices(responsive=mw) for mw in (1, 2))),
            "one product of each kind",
        ),
    ],
)
def test_bad_calls(call, message):
    with pytest.raises(fp.InputError, match=message):
        call(one_bus([10, 20, 30], a=unit(1)))

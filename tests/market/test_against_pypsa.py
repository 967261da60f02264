"""Our model against PyPSA's and pandapower's, on what they can all express."""

import numpy as np
import pandas as pd
import pytest
from small import (
    clear,
    extended,
    hours,
    levels,
    near,
    optimize,
    random_network,
    strict,
    without_inactive,
)

import flexplugin as fp
from flexplugin.grid.attributes import ATTRIBUTES
from flexplugin.inputs.systems.catalog import build

pytestmark = [strict, pytest.mark.slow]
NO_SLACK = {"lost_load": 1e6, "over_generation": 1e6}


def test_dispatch_flows_and_prices_equal_pypsas():
    n = random_network(0, commitment=False)
    n.buses.loc[n.lines.loc["w", ["bus0", "bus1"]], "carrier"] = "DC"
    n.lines.loc[["w", "v"], "r"] = 1, 4
    market = clear(n, penalties=NO_SLACK)
    optimize(without_inactive(n))
    near(market.objective, n.objective, 1e-3)
    near(market.p, n.generators_t.p[market.generator.values])
    near(market.flow, np.hstack([n.lines_t.p0, n.transformers_t.p0]))
    near(market.lmp, n.buses_t.marginal_price[market.bus.values])
    assert (market.lmp.std("bus") > 1).any()


def test_commitment_equals_pypsas():
    n = random_network(2)
    market = clear(n, penalties=NO_SLACK)
    near(market.objective, optimize(without_inactive(n)).objective, 1e-3)
    assert market.status.diff("time").any()


def test_products_cost_the_same_in_both_hosts():
    """Wind buys alone, and in a pool with a load."""
    n = without_inactive(random_network(6, steps=3))
    n.generators["start_time"] = 0.25
    n.generators["flexible"] = ~n.generators.index.str.startswith("peaker")
    wind, load = n.generators_t.p_max_pu * 80, n.loads.index[2]
    central = {"wind z": wind["wind z"], "pool": wind["wind a"] - n.loads_t.p_set[load]}
    outcomes = levels(**{k: np.add.outer(mw.values, [-20, -5, 8, 15]) for k, mw in central.items()})
    buyers = {"probabilities": [0.1, 0.4, 0.3, 0.2], "members": {"pool": ["wind a", load]}}
    products = (
        fp.FlexibilityOptions(outcomes, **buyers, fast_stop=True),
        fp.ImbalanceReserve(outcomes, **buyers, spill_cost=30),
        fp.AncillaryServices(regulation_up=3, regulation_down=4, responsive=9, non_spinning=20),
        fp.VirtualBids([{"bus": n.buses.index[3], "mw": -6, "price": 90}]),
    )
    market = clear(n, *products, penalties=NO_SLACK)
    near(extended(n, *products).objective, market.objective, 1e-2)
    assert all(market[f"{kind}_sold"].sum() > 1 for kind in ("option", "reserve", "ancillary"))


def ieee(name, shape=(0.75, 1.25, 0.9)):
    pytest.importorskip("pandapower", reason="needs the pandapower extra")
    n = build(name, {"wind": 0}).network
    n.set_snapshots(hours(len(shape)))
    n.loads_t.p_set = pd.DataFrame(np.outer(shape, n.loads.p_set), n.snapshots, n.loads.index)
    units = n.generators
    # PyPSA's ramp rows also bar a stop from below the start limit less one ramp, and the reverse.
    for limit, rate in (("start_up", "up"), ("shut_down", "down")):
        most = units.p_min_pu + units[f"ramp_limit_{rate}"].fillna(1)
        units[f"ramp_limit_{limit}"] = np.fmin(units[f"ramp_limit_{limit}"], most)
    units["p_init"] = np.nan
    n.add("StorageUnit", "battery", bus=n.buses.index[3], p_nom=30, efficiency_store=0.85)
    return n


@pytest.mark.parametrize("name", ["ieee14", "ieee24", "ieee118"])
def test_ieee_optimum_equals_pypsas(name):
    n = ieee(name)
    full = clear(n, penalties=NO_SLACK).objective
    if name == "ieee14":
        near(extended(n).objective, full, 1e-2)
    n.generators = n.generators.drop(columns=list(ATTRIBUTES["Generator"]), errors="ignore")
    plain = clear(n, penalties=NO_SLACK).objective
    near(plain, optimize(n).objective, 1e-2)
    assert abs(plain - full) > 1


@pytest.mark.filterwarnings("ignore::RuntimeWarning:pandapower")
@pytest.mark.parametrize("case", ["case14", "case24_ieee_rts", "case118"])
def test_flows_and_prices_equal_pandapowers(case):
    pp = pytest.importorskip("pandapower", reason="needs the pandapower extra")
    from pandapower import networks

    from flexplugin.inputs.readers.pandapower import read_pandapower

    net = getattr(networks, case)()
    net.poly_cost[["cp0_eur", "cp2_eur_per_mw2"]] = 0.0
    net.poly_cost["cp1_eur_per_mw"] = np.random.default_rng(0).uniform(10, 60, len(net.poly_cost))
    net.load["p_mw"] *= 0.97  # else a unit and its only line reach their limits together
    pp.rundcopp(net)
    busiest = net.res_line.p_from_mw.abs().nlargest(2).index
    net.line.loc[busiest, "max_loading_percent"] = 0.8 * net.res_line.loading_percent[busiest]
    pp.rundcopp(net)
    market = clear(read_pandapower(net).network)
    assert np.ptp(net.res_bus.lam_p) > 1
    near(market.objective, net.res_cost, 1e-2)
    near(market.lmp, net.res_bus.lam_p, 1e-2)
    near(market.flow, np.append(net.res_line.p_from_mw, net.res_trafo.p_hv_mw), 1e-2)

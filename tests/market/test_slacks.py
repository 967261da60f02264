"""Lost load, over-generation and overload are priced, so a clearing always has an answer."""

import numpy as np
import pytest
from small import Model, add, battery, clear, levels, near, one_bus, strict, two_buses, unit

import flexplugin as fp

pytestmark = strict


def test_lost_load_is_priced():
    market = clear(one_bus([50, 150, 50], a=unit(10)))
    near(market.shed, [0, 50, 0])
    near(market.lmp, [10, 9000, 10])
    near(market.objective, 2000 + 50 * 9000)


def test_only_the_load_pocket_is_shed():
    n = two_buses(80, 30, a=unit(10, 500, bus="far"))
    n.add("Load", "other", bus="far", p_set=200)
    market = clear(n, penalties={"lost_load": 500})
    near(market.shed, [50, 0])
    near(market.lmp, [500, 10])
    near(market.flow, 30)


def test_an_island_without_supply_and_a_bus_without_anything():
    n = one_bus(40, a=unit(10))
    n.add("Bus", ["cut off", "empty"])
    n.add("Load", "stranded", bus="cut off", p_set=7)
    market = clear(n)
    near(market.shed, [0, 7, 0])
    near(market.lmp.sel(bus=["bus", "cut off"]), [10, 9000])


def test_a_network_without_generators_or_without_loads():
    near(clear(one_bus(5)).shed, 5)
    n = one_bus(0, a=unit(10))
    n.remove("Load", "load")
    near(clear(n).objective, 0)


def test_over_generation_is_priced():
    market = clear(one_bus([30, 70], a=unit(10, p_min_pu=0.5)))
    near(market.over_generation, [20, 0])
    near(market.lmp, [-1000, 10])


def test_over_generation_behind_a_full_line():
    market = clear(two_buses(80, 30, a=unit(10, p_min_pu=0.5, bus="far"), b=unit(50, p_min_pu=0.1)))
    near(market.over_generation, [0, 20])
    near(market.lmp, [50, -1000])


def test_a_unit_that_cannot_ramp_down_spills():
    near(clear(one_bus(10, a=unit(10, p_init=80, ramp_limit_down=0.2))).over_generation, 50)


def test_overload_is_taken_where_it_is_the_cheaper_slack():
    market = clear(two_buses(80, 30, a=unit(10, bus="far")), penalties={"overload": 400})
    near(market.flow, 80)
    near(market.lmp, [410, 10])
    near(market.objective_term.sel(term="overload"), 50 * 400)


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_slacks_in_a_mesh_equal_those_of_a_model_with_all_of_them(seed):
    rng, n, model = np.random.default_rng(seed), one_bus(0), Model()
    buses = list("abcdef")
    load, size, cost = rng.uniform([0, 0, 10], [90, 110, 90], (6, 3)).T
    least = rng.choice([0, 0.9], 6)
    n.add("Bus", buses)
    n.add("Load", buses, bus=buses, p_set=load)
    add(n, buses, bus=np.array(buses), p_nom=size, p_min_pu=least, marginal_cost=cost)
    ends = np.array([(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 0), (0, 3), (1, 4)])
    x, rating = rng.uniform([0.1, 2], [1, 25], (8, 2)).T
    bus0, bus1 = np.array(buses)[ends.T]
    n.add("Line", list("stuvwxyz"), bus0=bus0, bus1=bus1, x=x, s_nom=rating)

    angle = [model.variable(-np.inf) for _ in buses]
    into = [
        [
            (1, model.variable(least[bus] * size[bus], size[bus], cost[bus])),
            (1, model.variable(0, load[bus], 9000)),
            (-1, model.variable(0, least[bus] * size[bus], 1000)),
        ]
        for bus in range(6)
    ]
    for (start, end), reactance, limit in zip(ends, x, rating, strict=True):
        flow, over = model.variable(-np.inf), model.variable(cost=18000)
        model.row([(reactance, flow), (-1, angle[start]), (1, angle[end])], 0, 0)
        for sign, bus in ((-1, start), (1, end)):
            model.row([(sign, flow), (-1, over)], upper=limit)
            into[bus].append((sign, flow))
    for terms, mw in zip(into, load, strict=True):
        model.row(terms, mw, mw)
    market = clear(n)
    near(market.objective, model.minimum(), 0.5)
    assert market.shed.sum() + market.over_generation.sum() > 1


@pytest.mark.parametrize("product", [fp.FlexibilityOptions, fp.ImbalanceReserve])
def test_no_more_is_shed_than_a_product_schedules(product):
    """Stored energy would be worth more than lost load, so shedding is as high as it may be."""
    n = one_bus(40, gas=unit(30, 5), store=battery(50, 0, marginal_cost_storage=-20_000))
    n.add("Bus", "far")
    n.add("Line", "line", bus0="far", bus1="bus", x=0.1, s_nom=500)
    n.add("Load", "farm", bus="far", p_set=4)
    market = clear(n, product(levels(load=[-32, -30, -28])))
    near(market.shed, market.load_p, 1e-3)
    near(market.storage_p, -5, 1e-3)

"""A user's own product."""

import pandas as pd
import pytest
import xarray as xr
from small import OFF, battery, both_hosts, clear, near, one_bus, strict, unit

import flexplugin as fp

pytestmark = strict


class Spinning(fp.Product):
    """30 MW from coal or the battery, and a fee in any hour in which the battery is used."""

    def define(self, model, headroom):
        snapshots = model["Generator-p"].indexes["snapshot"]
        names = pd.Index(["store", "coal"], name="name")
        held = model.add_variables(lower=0, coords=[names, snapshots], name="held")
        hired = model.add_variables(binary=True, coords=[snapshots], name="hired")
        needed = xr.DataArray([30, 3], [snapshots])
        model.add_constraints(held.sum("name") >= needed, name="needed")
        model.add_constraints(held.sel(name="store", drop=True) <= 100 * hired, name="hire")
        headroom.claim("up", held, response_time=0.5)
        return 100 * hired


class Defined(fp.Product):
    def __init__(self, define):
        self._define = define

    def define(self, model, headroom):
        return self._define(model, headroom)


@pytest.mark.slow
@both_hosts
def test_it_shares_room_with_the_built_in_products(solve):
    store = battery(10, 40, marginal_cost=99)
    n = one_bus([100, 100], coal=unit(10), oil=unit(40, flexible=False), store=store)
    market = solve(n, Spinning(), fp.AncillaryServices(responsive=5, sellers=["coal"]))
    near(market.held.sel(name=["store", "coal"]), [[10, 0], [20, 3]])
    near(market.hired, [1, 0])
    near(market.objective, 2000 + 30 * (25 + 8) + 100)
    if solve is clear:
        near(market.needed_dual, [30, 30])


def test_it_constrains_output_and_status():
    def define(model, headroom):
        model.add_constraints(model["Generator-p"].sel(name="coal").sum() <= 150, name="fuel")
        model.add_constraints(model["Generator-status"].sel(name="gas") == 1, name="inertia")

    n = one_bus([100, 90], coal=unit(10), gas=unit(40, stand_by_cost=7, **OFF))
    market = clear(n, Defined(define))
    near(market.objective, 1500 + 40 * 40 + 14)
    near(market.fuel_dual, -30)


@pytest.mark.parametrize(
    ("define", "message"),
    [
        (lambda m, room: 5.0, "cost must be a linopy"),
        (lambda m, room: m["Generator-p"] * m["Generator-p"], "cost must be a linopy"),
        (lambda m, room: room.claim("up", 5), "claim must be a linopy"),
        (lambda m, room: room.claim("left", m["Generator-p"]), "'up' or 'down'"),
        (lambda m, room: room.claim("up", m["Generator-p"].sum("name")), "dimensions"),
        (lambda m, room: room.claim("up", m["Generator-p"]), "'oil', which cannot sell"),
        (lambda m, room: m.add_constraints(m["Generator-status"] <= 0) and None, "contradicts"),
    ],
)
def test_mistakes_are_named(define, message):
    n = one_bus(100, coal=unit(10), oil=unit(40, flexible=False))
    with pytest.raises(fp.InputError, match=message):
        clear(n, Defined(define))

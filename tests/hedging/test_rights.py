"""Feasibility, payout, derating and the auction on a ring whose flows are known by hand.

The three lines are alike, so 2/3 of a transfer takes the direct line and 1/3 goes round.
"""

from functools import cache, partial

import numpy as np
import pandas as pd
import pypsa
import pytest
from small import add, clear, hours, levels, near, strict, two_buses, unit

import flexplugin as fp

pytestmark = strict


def ring():
    n = pypsa.Network(ignore_standard_types=True)
    n.set_snapshots(hours(2))
    n.add("Bus", list("abc"))
    n.add("Line", ["ab", "bc", "ac"], bus0=list("aba"), bus1=list("bcc"), x=0.1, s_nom=[90, 90, 60])
    n.add("Load", "load", bus="c", p_set=pd.Series([150.0, 30], n.snapshots))
    add(n, "cheap", bus="a", **unit(10, 200))
    add(n, "dear", bus="c", **unit(40, 200))
    return n


def right(path, mw, kind="obligation", **keys):
    return {"holder": "cheap", "source": path[0], "sink": path[1], "mw": mw, "kind": kind} | keys


@cache
def unsold():
    return fp.CongestionRights(ring())


@cache
def cleared():
    return clear(ring())


def rights(*entries, n=None):
    return unsold().with_rights(entries) if n is None else fp.CongestionRights(n, entries)


def test_an_obligation_frees_capacity_and_an_option_does_not():
    firm = rights(right("ac", 120), right("ca", 30))
    near(firm.loading(), [[30, -30, 90, 0], [30, -30, 90, 0], [60, -60, 60, 0]])
    assert firm.feasible

    optional = rights(right("ac", 120), right("ca", 30, "option"))
    near(optional.loading(), [[40, -30, 90, 0], [40, -30, 90, 0], [80, -60, 60, 20]])
    assert not optional.feasible


def test_the_limit_holds_backward_too():
    assert rights(right("ca", 90)).feasible
    over = rights(right("ca", 90.003))
    assert not over.feasible
    near(over.loading().overload, [0, 0, 0.002], 1e-9)


def test_the_lowest_rating_over_time_counts():
    n = ring()
    n.lines_t.s_max_pu["ac"] = [1, 0.5]
    near(rights(right("ac", 60), n=n).loading().loc["ac"], [40, -40, 30, 10])


def test_counterflow_in_one_market_frees_nothing_in_the_other():
    both = rights(right("ac", 120), right("ca", 30, market="real_time"))
    assert not both.feasible
    near(both.loading("real_time").backward, [10, 10, 20])
    near(both.derated().table.mw, [90, 30])
    assert not rights(right("ac", 120, market="real_time")).feasible


def test_payout_and_adequacy():
    # In the first hour, 90 MW fill 'ac', and the prices are 10, 25 and 40.
    market = cleared()
    held = [right("ac", 80), right("cb", 10), right("ba", 5, "option"), right("bc", 20, "option")]
    held = rights(*held, right("ab", 7, market="real_time"))
    near(held.payout(market), [[2400, -150, 0, 300], [0, 0, 0, 0]])
    near(held.adequacy(market)[["rent", "payout", "surplus"]], [[2700, 2550, 150], [0, 0, 0]])
    reordered = market.isel(bus=[2, 0, 1], branch=[1, 2, 0])
    near(held.adequacy(reordered), held.adequacy(market))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("product", "wind_at", "cheap_at"),
    [
        (fp.ImbalanceReserve, "bus", "far"),
        (fp.FlexibilityOptions, "bus", "far"),
        (fp.ImbalanceReserve, "bus", "isle"),
        (partial(fp.ImbalanceReserve, spill_cost=500), "far", "far"),
        (partial(fp.ImbalanceReserve, spill_cost=500), "isle", "far"),
    ],
)
def test_room_kept_for_a_product_earns_rent_too(product, wind_at, cheap_at):
    # Only the unit across the line from the wind sells, so deployment alone fills the line.
    n = two_buses(200, 60, dear=unit(40, 200, flexible=wind_at != "bus"))
    n.add("Bus", "isle")
    n.add("Link", "cable", bus0="isle", bus1="far", p_nom=500)
    add(n, "cheap", bus=cheap_at, **unit(10, flexible=wind_at == "bus", strike_down=0))
    add(n, "wind", bus=wind_at)
    market = clear(n, product(levels(wind=[10, 30])))
    assert market.flow.item() < 51
    near(rights(right(["far", "bus"], 60), n=n).adequacy(market), [1800, 1800, 0])


def test_derating_restores_adequacy_when_a_line_is_lost():
    held, n = rights(right("ac", 60), right("ac", 30, "option")), ring()
    n.remove("Line", "ab")
    market = clear(n)
    near(held.adequacy(market).surplus, [1800 - 2700, 0])

    cut = held.derated("ab")
    near(cut.table.mw, [40, 20])
    near(cut.adequacy(market).surplus, [0, 0])
    assert cut.feasible
    assert list(cut.loading().index) == ["bc", "ac"]
    near(held.table.mw, [60, 30])


def test_a_loss_that_leaves_room_cuts_nothing():
    near(rights(right("ac", 50)).derated("ac").table.mw, 50)


def test_a_split_ends_the_rights_across_it_and_each_island_is_cut_alone():
    n = ring()
    n.add("Bus", ["d", "e"])
    n.add("Line", ["cd", "de"], bus0=["c", "d"], bus1=["d", "e"], x=0.1, s_nom=100)
    held = rights(right("ac", 120), right("ea", 30), right("de", 100), n=n)
    assert held.feasible
    cut = held.derated(["cd"])
    near(cut.table.mw, [90, 0, 100])  # the first has lost its counterflow
    near(cut.derated("ab").table.mw, [60, 0, 100])

    n.remove("Line", "cd")
    assert fp.CongestionRights(n, cut.table).feasible


def test_the_auction_prices_each_path_by_its_use_of_the_full_line():
    # Per MW of 'ac', the bids offer 18, 15 and 12: the second is marginal.
    bids = [right("bc", 60, price=6), right("ac", 100, price=10), right("ab", 50, price=4)]
    auction = rights().auction(pd.DataFrame(bids, index=list("xyz")))
    assert auction.awards.mw.to_dict() == pytest.approx({"x": 60, "y": 60, "z": 0})
    near(auction.awards.price, [5, 10, 5])
    near(auction.shadow_prices, [[0, 0], [0, 0], [15, 0]])
    near(auction.revenue, 900)


@pytest.mark.parametrize(
    ("kind", "mw", "price"), [("obligation", [120, 30], [10, -10]), ("option", [90, 0], [10, 0])]
)
def test_counterflow_is_paid_for_only_as_an_obligation(kind, mw, price):
    auction = rights().auction([right("ac", 200, price=10), right("ca", 30, kind, price=-4)])
    near(auction.awards[["mw", "price"]].T, [mw, price])
    near(auction.revenue, 900)


def test_held_rights_count_against_capacity_and_equal_bids_share():
    held = rights(right("ac", 30), right("ac", 90, market="real_time"))
    auction = held.auction([right("ac", 90, price=10), right("ac", 30, price=10, holder="dear")])
    near(auction.awards.mw, [45, 15])
    near(auction.revenue, 600)


def test_capacity_to_spare_is_free():
    auction = rights().auction([right("ac", 10, price=10), right("ab", 10, price=-1)])
    near(auction.awards[["mw", "price"]], [[10, 0], [0, 0]])
    assert rights().auction([]).revenue == 0
    assert rights().feasible
    assert rights().derated("ab").table.empty


def test_an_unrated_line_limits_nothing():
    n = ring()
    n.lines.loc["ac", "s_nom"] = np.inf
    near(rights(n=n).auction([right("ac", 500, price=3)]).awards.mw, 270)


def test_awards_are_a_studys_rights():
    awards = rights().auction([right("ac", 100, "option", price=10)]).awards
    (awarded,) = fp.Study(ring(), rights=awards).settings.rights
    assert awarded.model_dump() == pytest.approx(
        right("ac", 90, "option", market="day_ahead", price=10)
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fp.CongestionRights([right("ac", 1)]), "pypsa.Network first"),
        (lambda: unsold().with_rights(right("ac", 1)), "rights must be a list"),
        (lambda: rights(right("ac", 1), right("aC", 1)), r"rights\[2\].sink: 'C'.*mean 'c'"),
        (lambda: rights(right("ac", 1, knd="option")), "Did you mean 'kind'"),
        (lambda: rights().loading("spot"), "market must be one of"),
        (lambda: rights().derated("AB"), "'AB' is not an active line.*mean 'ab'"),
        (lambda: rights().payout(cleared().lmp), "has no lmp by time and bus"),
        (lambda: rights().payout(cleared().isel(time=0)), "has no lmp by time and bus"),
        (lambda: rights().payout(cleared().isel(bus=[0, 1])), "no price at bus 'c'"),
        (lambda: rights().adequacy(cleared()[["lmp"]]), "has no flow"),
        (
            lambda: rights().adequacy(cleared().assign_coords(branch=["ab", "bc", "new"])),
            "lacks the market's branch 'new'",
        ),
        (lambda: rights().auction([right("ac", 1)]), r"bids\[1\].price is missing"),
        (lambda: rights().auction([right("ax", 1, price=1)]), r"bids\[1\].sink: 'x'"),
        (
            lambda: rights(right("ac", 120)).auction([right("ab", 1, price=1)]),
            "80 MW on branch 'ac', whose limit is 60 MW.*derated",
        ),
        (
            lambda: rights().auction(
                [right("ac", 1, price=1), right("ac", 1, price=1, market="real_time")]
            ),
            "one auction for day_ahead",
        ),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(fp.InputError, match=message):
        call()

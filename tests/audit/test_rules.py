"""Each rule catches a corrupted result, and gives the size of the fault."""

import pandas as pd
import pytest
from audit.audited import DAY, EVE, by
from small import strict

pytestmark = [strict, pytest.mark.slow]
STAGES = ("day_ahead", "real_time")
LATER = slice(1, None)


def at(time=1, **labels):
    return {"time": time, **labels}


def caught(run, rule, component, size, case="fa", day=DAY):
    """A size that depends on the solution is left out."""
    sizes = run.sizes(run.file(case, day))
    assert (rule, component) in sizes, sizes
    if size is not None:
        assert sizes[rule, component] == pytest.approx(size, abs=1e-3)


def test_an_untouched_run_is_clean(clean):
    findings = clean.check()
    assert list(findings.columns) == ["rule", "component", "time", "size", "case", "date"]
    assert findings.empty


def test_a_finding_is_the_worst_time_of_a_rule_and_component(run):
    run.edit("real_time/flow", {"branch": "south"}, by(1))
    run.edit("real_time/flow", at(5, branch="south"), by(2))
    (finding,) = run.check(run.file()).to_dict("records")
    assert finding == {
        "rule": "real_time.flow",
        "component": "south",
        "time": pd.Timestamp(f"{DAY} 01:15"),
        "size": pytest.approx(3),
        "case": "fa",
        "date": pd.Timestamp(DAY).date(),
    }


@pytest.mark.parametrize(
    ("variable", "where", "change", "rule", "component", "size"),
    [
        ("p", at(generator="gas"), by(2), "balance", "island of bus", 2),
        ("link_p", at(link="cable"), by(5), "balance", "island of isle", 4),
        ("flow", at(branch="weak"), by(0.05), "flow", "weak", 0.05),
        ("flow", at(branch="east"), -97, "branch_limit", "east", 7),
        ("link_p", at(link="cable"), 33, "link_limit", "cable", 3),
        ("shed", at(bus="isle"), 20, "shed", "isle", 4),
        ("over_generation", at(bus="isle"), 2, "over_generation", "isle", 2),
        ("load_p", at(load="village"), 15, "load", "village", 1),
        ("p", at(generator="gas"), 203, "generator_limit", "gas", 3),
        ("p", at(generator="coal"), 35, "generator_limit", "coal", 5),
        ("p", at(generator="cc"), 2, "generator_limit", "cc", 2),
        ("status", at(generator="gas"), 0, "status", "gas", 1),
        ("status", at(generator="coal"), 2, "status", "coal", 1),
        # Both had held their status for an hour at 22:00, so the times count across midnight.
        ("status", {"generator": "coal"}, 0, "min_up_time", "coal", 9),
        ("status", {"generator": "cc"}, 1, "min_down_time", "cc", 9),
        ("storage_p", at(storage="battery"), -30, "storage_power", "battery", None),
        ("state_of_charge", at(storage="battery"), 42, "storage_capacity", "battery", 2),
        ("state_of_charge", at(LATER), by(3), "stored_energy", "battery", None),
        ("ancillary_sold", at(seller="cc"), -1, "negative_award", "cc", 1),
        ("ancillary_shortage", {"service": "responsive"}, 3, "ancillary_balance", "responsive", 3),
        ("ancillary_sold", at(seller="gas"), 300, "headroom", "gas", None),
        ("ancillary_sold", at(seller="battery"), 30, "headroom", "battery", None),
        ("ancillary_sold", at(service="regulation_down", seller="coal"), 5, "response", "coal", 3),
        ("ancillary_sold", at(service="non_spinning", seller="cc"), 6, "fast_start", "cc", 6),
        ("ancillary_sold", at(service="responsive", seller="ct"), 6, "fast_start", "ct", 6),
    ],
)
def test_rules_of_both_stages(run, variable, where, change, rule, component, size):
    for stage in STAGES:
        run.edit(f"{stage}/{variable}", where, change)
    sizes = run.sizes(run.file())
    for stage in STAGES:
        found = sizes[f"{stage}.{rule}", component]
        assert size is None or found == pytest.approx(size, abs=1e-3)


@pytest.mark.parametrize(("rule", "first", "then"), [("ramp_up", 50, 80), ("ramp_down", 80, 50)])
@pytest.mark.parametrize("step", [0, 2])
def test_ramps_within_the_day_and_from_the_day_before(run, rule, first, then, step):
    run.edit("real_time/initial_p", {"generator": "coal"}, first)
    for stage in STAGES:
        run.edit(f"{stage}/p", {"generator": "coal"}, first)
        run.edit(f"{stage}/p", at(slice(step, None), generator="coal"), then)
    sizes = run.sizes(run.file())
    assert [sizes[f"{stage}.{rule}", "coal"] for stage in STAGES] == pytest.approx(
        [30 - 24, 30 - 6]
    )


@pytest.mark.parametrize("stage", STAGES)
def test_start_and_stop_limits(run, stage):
    run.edit(f"{stage}/status", at(generator="cc"), 1)
    run.edit(f"{stage}/p", at(generator="cc"), 58)
    sizes = run.sizes(run.file())
    assert sizes[f"{stage}.start_limit", "cc"] == sizes[f"{stage}.stop_limit", "cc"] == 8


UP, DOWN = {"direction": "up", "tier": 0}, {"direction": "down", "tier": 0}


@pytest.mark.parametrize(
    ("variable", "where", "change", "rule", "component", "size"),
    [
        ("day_ahead/option_sold", at(**UP), by(1), "option_balance", "up tier 1", 5),
        ("day_ahead/offer_sold", at(**UP, offer=0), by(2), "option_offers", "coal", 2),
        ("day_ahead/option_unhedged", at(**DOWN), by(2), "option_hedge", "system", 2),
        ("day_ahead/p", at(generator="wind"), by(2), "buyer_schedule", "system", 2),
        ("day_ahead/virtual_p", at(), 7, "virtual_bid", "0", 2),
        ("day_ahead/option_sold", at(**UP, seller="ct"), 90, "fast_start", "ct", None),
        ("day_ahead/option_sold", at(**DOWN, seller="ct"), 4, "fast_start", "ct", 4),
        ("day_ahead/option_sold", at(**DOWN, seller="gas"), 201, "headroom", "gas", None),
        (
            "day_ahead/option_imbalance",
            at(member="wind"),
            by(2),
            "deployed_balance",
            "island of bus",
            2,
        ),
        ("day_ahead/link_deployed", at(), 13, "deployed_link_limit", "cable", 3),
        (
            "day_ahead/option_imbalance",
            at(member="wind"),
            400,
            "deployed_branch_limit",
            "weak",
            None,
        ),
        ("real_time/load_p", at(load="city"), by(2), "load", "city", 2),
        ("real_time/available", at(generator="gas"), 190, "availability", "gas", 10),
        # Interpolation keeps the hour's energy, of which this step is a quarter.
        ("real_time/available", at(generator="wind"), by(8), "availability", "wind", 2),
        ("real_time/state_of_charge", at(LATER), by(3), "stored_energy", "battery", 3),
        ("real_time/storage_spill", at(), 2, "storage_power", "battery", 2),
        ("real_time/status", at(generator="cc"), 1, "slow_unit", "cc", 1),
        ("real_time/status", at(LATER, generator="coal"), 0, "slow_unit", "coal", 1),
        ("real_time/cost", at(kind="generation"), by(0.05), "cost", "generation", 0.05),
        ("real_time/status", at(generator="ct"), 1, "cost", "start_up", 3e5),
        ("real_time/shed", at(bus="isle"), 4, "cost", "lost_load", 9000),
        ("real_time/initial_status", {"generator": "ct"}, 1, "midnight_status", "ct", 1),
        ("real_time/initial_hours", {"generator": "coal"}, 20, "midnight_hours", "coal", 17),
        ("real_time/initial_p", {"generator": "gas"}, by(1), "midnight_p", "gas", 1),
        ("real_time/initial_state_of_charge", {}, by(1), "midnight_state_of_charge", "battery", 1),
        (
            "settlement/cash",
            {"participant": "gas", "item": "delivery"},
            by(1),
            "cash_sum",
            "all",
            1,
        ),
        ("settlement/cost", {"participant": "battery"}, by(1), "cost", "battery", 1),
        ("settlement/profit", {"participant": "city"}, by(1), "profit", "city", 1),
        ("draws/penalty_cost", {}, by(1), "cost", "draw 0", 1),
        ("draws/profit", {"participant": "gas"}, by(1), "profit", "draw 0", 1),
    ],
)
def test_rules_of_one_group(run, variable, where, change, rule, component, size):
    run.edit(variable, where, change)
    caught(run, f"{variable.split('/')[0]}.{rule}", component, size)


def sell_only(run, seller, direction, mw):
    """Make reserve in one direction the only thing that a seller holds."""
    for product in ("ancillary_sold", "reserve_sold"):
        run.edit(f"day_ahead/{product}", {"seller": seller}, 0, "reserve")
    run.edit("day_ahead/reserve_sold", {"direction": direction, "seller": seller}, mw, "reserve")


def test_reserve_shares_the_ramp_with_the_schedule(run):
    run.edit("real_time/initial_p", {"generator": "coal"}, 40, "reserve")
    run.edit("day_ahead/p", {"generator": "coal"}, [40, 60, 60], "reserve")
    sell_only(run, "coal", "up", 10)
    caught(run, "day_ahead.shared_ramp", "coal", 20 + 10 - 24, "reserve")


@pytest.mark.parametrize(("direction", "energy"), [("up", 10), ("down", 30)])
def test_one_stored_mwh_does_not_back_every_hour(run, direction, energy):
    run.edit("day_ahead/state_of_charge", {}, energy, "reserve")
    sell_only(run, "battery", direction, 6)
    caught(run, "day_ahead.storage_backing", "battery", 3 * 6 - 10, "reserve")


def test_reserve_beyond_the_requirement(run):
    run.edit("day_ahead/reserve_requirement", {"direction": "up"}, 4, "reserve")
    run.edit("day_ahead/reserve_sold", {"direction": "up"}, 1, "reserve")
    caught(run, "day_ahead.reserve_balance", "up", 5 - 4, "reserve")


@pytest.mark.parametrize(
    ("item", "other", "rule", "component"),
    [
        ("day_ahead_energy", "day_ahead_energy", "day_ahead_energy", "coal"),
        ("real_time_energy", "real_time_energy", "real_time_energy", "coal"),
        ("virtual_bids", "virtual_bids", "virtual_bids", "coal"),
        ("ancillary", "ancillary", "ancillary", "coal"),
        ("reserve", "reserve", "reserve", "coal"),
        ("option_premium", "option_premium", "operator", "option_premium"),
        ("option_payoff", "option_payoff", "operator", "option_payoff"),
        ("contracts", "delivery", "item_sum", "contracts"),
    ],
)
def test_cash_that_still_sums_to_zero(run, item, other, rule, component):
    run.edit("settlement/cash", {"participant": "coal", "item": item}, by(7), day=EVE)
    run.edit("settlement/cash", {"participant": "operator", "item": other}, by(-7), day=EVE)
    caught(run, f"settlement.{rule}", component, 7, day=EVE)


def test_a_unit_that_is_left_with_a_loss(run):
    run.edit("settlement/cash", {"participant": "cc", "item": "make_whole"}, -7)
    caught(run, "settlement.make_whole", "cc", 7)


def test_every_total_is_worked_out_again(run):
    with run.rewriting() as groups:
        names = list(groups[None].data_vars)
        groups[None] = (groups[None] + 0.5).assign_attrs(groups[None].attrs)
    assert run.sizes(run.file()) == {("totals.sum", name): pytest.approx(0.5) for name in names}


@pytest.mark.parametrize(
    ("name", "component"),
    [("status", "ct"), ("hours", "coal"), ("p", "coal"), ("state_of_charge", "battery")],
)
def test_a_day_with_no_warm_up_begins_as_the_network_says(run, name, component):
    where = {"generator": component, "storage": component}
    run.edit(f"real_time/initial_{name}", where, by(1), day=EVE)
    caught(run, f"real_time.initial_{name}", component, 1, day=EVE)

"""Reliability unit commitment, against hand calculations."""

import numpy as np
import pytest
from audit.audited import Run
from operation.operated import HOUR, IDLE, run, series, study, total
from small import hours, near, strict, unit
from studies import DAY

pytestmark = strict
PEAK = (HOUR >= 16) & (HOUR < 20)


def fleet(notice=4):
    steam = unit(40, 50, **IDLE, p_min_pu=0.2, start_up_cost=500, start_time=notice)
    return {"base": unit(20), "steam": steam}


def warned(at=0):
    """Load is 10 MW above its forecast, 5 MW more than `base` has at the peak. An issue says so."""
    load = series("load", 90 + 15 * PEAK, 80 + 15 * PEAK)
    issue = load["actual"].rename_axis("time").reset_index().assign(issue_time=hours(24)[at])
    return load | {"intraday": issue[at:]}


def test_a_slow_unit_is_started_for_a_shortfall_and_made_whole():
    results = run(fleet(), warned(), ancillary={"responsive": 5})
    near(total(results), 20 * 90 * 20 + 4 * (95 * 20 + 10 * 40) + 500)
    day = results.real_time("bau", DAY).sel(generator="steam")
    near([day.status, day.reliability_status], [PEAK, PEAK])
    # It runs at its minimum, at a price of 20, and is ordered at the last moment.
    near(total(results, "reliability_uplift"), 4 * 10 * (40 - 20) + 500)
    near(day.reliability_notice[16], 4)


@pytest.mark.slow
def test_its_switch_overrides_the_rules():
    off = {"reliability_commitment": False}
    near(total(run(fleet(), warned(), operation=off), "shed_mwh"), 4 * 5)
    on = {"reliability_commitment": True}
    near(total(run(fleet(), warned(), rules="basic", operation=on), "shed_mwh"), 0)


def test_a_unit_starts_no_sooner_than_its_notice():
    """The error shows at 16:00, so a unit that needs two hours serves the peak's second half."""
    load = series("load", 80 + 25 * PEAK, np.full(24, 80))
    issue = load["actual"].rename_axis("time").reset_index().assign(issue_time=hours(24)[16])
    day = run(fleet(notice=2), load | {"intraday": issue[16:]}).real_time("bau", DAY)
    near(day.shed[16:20], [5, 5, 0, 0])
    near(day.status.sel(generator="steam"), (HOUR >= 18) & (HOUR < 20))


def test_virtual_supply_is_no_capacity():
    """The market counts on a 20 MW bid. A unit with a day's notice must be ordered at once."""
    bid = [{"bus": "bus", "mw": 20, "price": 0}]
    results = run(fleet(notice=24), series("load", 80 + 30 * PEAK), virtual_bids=bid)
    market = results.day_ahead("bau", DAY).sel(generator="steam")
    near([market.status, market.reliability_status], [0 * PEAK, PEAK])
    near(total(results, "shed_mwh"), 0)


@pytest.mark.parametrize(("margin", "hours_on"), [(50, 0), (80, 0), (97.5, 24)])
@pytest.mark.slow
def test_a_cautious_operator_commits_for_a_percentile_of_the_error(margin, hours_on):
    """Load is normal around 90 MW with a deviation near 8 MW, and `base` has 100 MW."""
    at = {2.5: -1.96, 10: -1.282, 30: -0.524, 50: 0, 70: 0.524, 90: 1.282, 97.5: 1.96}
    load = series("load", np.full(24, 90), {p: 90 + 8 * z for p, z in at.items()})
    results = run(fleet(notice=24), load, operation={"reliability_margin": margin})
    near(results.real_time("bau", DAY).status.sel(generator="steam").sum(), hours_on)


@pytest.mark.slow
def test_the_audit_finds_a_start_with_too_little_notice(tmp_path):
    stored = Run.of(study(fleet(), warned(), ancillary={"responsive": 5}), tmp_path)
    assert not stored.sizes()
    stored.edit("real_time/reliability_notice", {"generator": "steam"}, 1, "bau", DAY)
    assert stored.sizes() == {("real_time.reliability_notice", "steam"): 3}

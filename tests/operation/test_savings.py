"""A saving split by cause, against hand calculations."""

import numpy as np
import pytest
from operation.operated import HOUR, IDLE, run, series, study
from small import near, strict, unit

import flexplugin as fp

pytestmark = strict
PEAK = (HOUR >= 16) & (HOUR < 20)
PARTS = ["production", "reserve_shortage", "lost_load", "violations", "end_state"]
PARTS = [f"saving_{part}" for part in PARTS]
UNITS = {
    "base": unit(20),
    "steam": unit(40, 50, **IDLE, p_min_pu=0.2, start_up_cost=500, start_time=4),
}


def test_the_parts_and_the_break_even_price():
    """Steam's 10 MW for four hours cost $1,300 more, and avoid 5 MW of reserve shortage."""
    load = series("load", 90 + 10 * PEAK, 80 + 10 * PEAK)
    issue = load["actual"].rename_axis("time").reset_index()
    load["intraday"] = issue.assign(issue_time=issue["time"][0])
    cases = ["bau", fp.Case("ruc", operation={"reliability_commitment": True}), "perfect"]
    keys = {"operation": {"reliability_commitment": False}, "ancillary": {"responsive": 5}}
    table = run(UNITS, load, cases=cases, **keys).compare()
    near(table.loc["ruc", PARTS], [-(4 * 10 * 20 + 500), 20 * 1000, 0, 0, 0])
    near(table.at["ruc", "break_even_price"], 1300 / 20)
    assert not table.loc["bau", PARTS].any() and np.isnan(table.at["bau", "break_even_price"])


@pytest.mark.filterwarnings("ignore:.*above all the 100 MW installed")
@pytest.mark.slow
def test_lost_load_is_at_each_cases_own_price():
    cases = ["bau", fp.Case("cheap", penalties={"lost_load": 2000})]
    table = run({"base": unit(20)}, series("load", 100 + 5 * PEAK), cases=cases).compare()
    near(table.loc["cheap", PARTS], [0, 0, 20 * (9000 - 2000), 0, 0])


@pytest.mark.slow
def test_with_draws_the_parts_add_up_to_the_mean_saving():
    load = series("load", np.full(24, 95), {10: 85, 50: 95, 90: 105})
    cases = ["bau", fp.Case("cautious", operation={"reliability_margin": 90})]
    made = study(UNITS, load, cases=cases, draws=2, ancillary={"responsive": 3})
    table = fp.simulate(made, workers=1).compare()
    assert table.at["cautious", "saving_lost_load"] > 0 > table.at["cautious", "saving_production"]
    near(table[PARTS].sum(axis=1), table["mean_saving"], 0.01)

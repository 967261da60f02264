"""The two rules of option exercise, and who in a pool gets the payoff."""

import numpy as np
import pytest
from operation.operated import run, series
from small import near, ramp, strict, unit
from studies import DAY

pytestmark = strict


def payoffs(units, wind, load, at, **flexibility):
    """$/h by participant. `wind` and `load` are the actual, and then the levels."""
    tables = [
        series(name, np.full(24, mw[0]), dict(zip(at, mw[1:], strict=True)))
        for name, mw in (("wind", wind), ("load", load))
    ]
    keys = {"flexibility": {"percentiles": at, "pools": "asset"} | flexibility, "cases": ["fa"]}
    results = run({"wind": unit(0, 150)} | units, *tables, **keys)
    return results, results.settlement("fa", DAY).cash.sel(item="option_payoff").to_series() / 24


FLEET = {"base": unit(20), "mid": unit(30, 10), "peak": unit(80, 50)}


@pytest.mark.parametrize("exercise", ["levels", "schedule"])
@pytest.mark.slow
def test_the_rules_agree_where_the_award_is_a_level(exercise):
    """Wind is 20 MW short at a price of 80, and its 20 MW have strikes of 30 and 80."""
    _, paid = payoffs(FLEET, [80, 80, 100, 120], [200] * 4, [20, 50, 80], exercise=exercise)
    near(paid["wind"], 10 * (80 - 30), 0.5)


@pytest.mark.parametrize(
    ("exercise", "wind", "expected"),
    [("levels", 90, 500), ("levels", 95, 250), ("schedule", 90, 0), ("schedule", 86, 200)],
)
@pytest.mark.slow
def test_an_award_between_two_levels(exercise, wind, expected):
    """Wind is awarded 90 MW between levels of 80 and 100, and load drives the price to 80."""
    units = {"base": unit(20, 90, flexible=False), "peak": unit(80, 50, flexible=False)}
    units["mid"] = unit(30, 20, **ramp(0.5), flexible=True)
    load = [115 + wind, 190, 190]
    _, paid = payoffs(units, [wind, 80, 100], load, [25, 75], exercise=exercise)
    near([paid["wind"], paid["mid"]], [expected, -expected], 0.5)


def test_a_pools_payoff_goes_to_the_member_that_was_short():
    _, paid = payoffs(
        FLEET, [100, 80, 100, 120], [220, 180, 200, 220], [20, 50, 80], pools="system"
    )
    assert paid["load"] > 300
    near([paid["wind"], paid["load"]], [0, -paid["mid"]])


@pytest.mark.slow
def test_exercise_against_the_schedule_audits_clean():
    results, paid = payoffs(FLEET, [85, 80, 100, 120], [200] * 4, [20, 50, 80], exercise="schedule")
    assert paid["wind"] > 0 and results.audit().empty

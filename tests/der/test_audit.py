"""Each rule of portfolios catches a corrupted result."""

import pytest
from audit.audited import Run, by
from der.sold import DAY, seller, town
from small import one_bus, strict, unit

pytestmark = [strict, pytest.mark.slow]
HOMES = {"time": 0, "direction": "up"} | dict.fromkeys(
    ("seller", "portfolio", "generator"), "homes"
)
CASH = {"participant": "homes", "item": "der_shortfall"}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    """It sells 10 MW in each of three hours, has one call, and delivers 4 MW in the first."""
    n = one_bus([100] * 3, wind=unit(0), coal=unit(20, 61))
    homes = seller(delivers=[4, 0], energy=10, calls=1)
    keys = {"cases": ["bau", "reserve", "fa"], "ancillary": {"regulation_down": 1}}
    return Run.of(town([20] * 3, homes, network=n, **keys), tmp_path_factory.mktemp("der"))


def test_an_untouched_run_is_clean(clean):
    assert clean.check().empty


@pytest.mark.parametrize(
    ("case", "variable", "where", "change", "rule", "size"),
    [
        ("fa", "day_ahead/p", {}, 2, "day_ahead.der_schedule", 2),
        ("fa", "day_ahead/option_sold", {"tier": 0}, 13, "day_ahead.headroom", 3),
        ("reserve", "day_ahead/reserve_sold", {}, 13, "day_ahead.headroom", 3),
        ("fa", "day_ahead/option_sold", {"tier": 1}, 2, "day_ahead.der_calls", 2),
        ("fa", "day_ahead/option_sold", {"tier": 0}, 20, "day_ahead.der_energy", 0.3 * 40 - 10),
        ("reserve", "day_ahead/reserve_sold", {}, 20, "day_ahead.der_energy", 0.3 * 40 - 10),
        ("fa", "day_ahead/ancillary_sold", {"service": 1}, 1, "day_ahead.der_products", 1),
        ("fa", "real_time/ancillary_sold", {"service": 1}, 1, "real_time.der_products", 1),
        ("fa", "real_time/der_deliverable", {}, 9, "real_time.der_deliverable", 5),
        ("fa", "real_time/der_callable", {"time": 2}, 6, "real_time.der_callable", 6),
        ("fa", "real_time/p", {}, 5, "real_time.der_output", 1),
        ("fa", "real_time/p", {"time": 2}, 3, "real_time.der_output", 3),
        ("bau", "real_time/p", {}, 2, "real_time.der_output", 2),
        ("fa", "real_time/der_shortfall", {}, 0, "real_time.der_shortfall", 6),
        ("fa", "settlement/cash", CASH, by(7), "settlement.der_shortfall", 7),
        ("reserve", "settlement/cash", CASH, 0, "settlement.der_shortfall", 6 * 9000),
    ],
)
def test_a_fault_is_caught(clean, tmp_path, case, variable, where, change, rule, size):
    run = clean.copy(tmp_path)
    run.edit(variable, HOMES | where, change, case, DAY)
    assert run.sizes(run.file(case, DAY))[rule, "homes"] == pytest.approx(size, abs=1e-3)


@pytest.mark.parametrize(
    ("case", "owed", "other"), [("fa", "wind", "operator"), ("reserve", "operator", "wind")]
)
def test_a_charge_that_goes_to_the_wrong_party_is_caught(clean, tmp_path, case, owed, other):
    run = clean.copy(tmp_path)
    for participant, dollars in ((owed, -5), (other, 5)):
        run.edit("settlement/cash", CASH | {"participant": participant}, by(dollars), case, DAY)
    assert run.sizes(run.file(case, DAY))["settlement.der_shortfall", other] == pytest.approx(5)


def test_a_missing_variable_is_caught(clean, tmp_path):
    run = clean.copy(tmp_path)
    with run.rewriting("fa", DAY) as groups:
        del groups["real_time"]["der_shortfall"]
    assert run.sizes(run.file("fa", DAY)) == {("real_time.complete", "der_shortfall"): 1}

"""The rules that apply only under a setting catch a corrupted result too."""

import pytest
from audit.audited import DAY, Run, by, network, study
from small import strict

pytestmark = [strict, pytest.mark.slow]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    n = network()
    n.generators["forced_outage_rate"] = 1e-9 * (n.generators.index == "gas")
    n.generators["mean_repair_time"] = 10.0
    keys = {
        "cases": ["fa"],
        "forced_outages": True,
        "flexibility": {"percentiles": [10, 50, 90], "deliverability": "every-level"},
        "scarcity": {"mode": "co-optimised", "error": [{"deviation": 20}]},
    }
    return Run.of(study(n, **keys), tmp_path_factory.mktemp("settings") / "run")


def test_it_is_clean(original):
    assert original.check().empty


@pytest.mark.parametrize(
    ("variable", "where", "change", "rule", "component", "size"),
    [
        ("real_time/outage", {"generator": "gas"}, 1, "real_time.outage", "gas", 1),
        (
            "real_time/operating_reserve",
            {"speed": "fast", "seller": "cc"},
            7,
            "real_time.operating_reserve",
            "cc",
            7,
        ),
        (
            "day_ahead/inner_imbalance",
            {"member": "wind"},
            by(3),
            "day_ahead.deployed_balance",
            "island of bus",
            3,
        ),
        ("day_ahead/inner_link", {}, 15, "day_ahead.deployed_link_limit", "cable", 5),
    ],
)
def test_a_fault_is_caught(original, tmp_path, variable, where, change, rule, component, size):
    run = original.copy(tmp_path / "run")
    run.edit(variable, {"time": 1, **where}, change)
    assert run.sizes(run.file("fa", DAY))[rule, component] == pytest.approx(size, abs=1e-3)

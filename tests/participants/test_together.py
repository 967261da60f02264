"""All the participants at once, on a network: cash adds up, and the audit checks each of them."""

import pytest
from audit.audited import DAY, Run, by, network, study

import flexplugin as fp

pytestmark = pytest.mark.slow

CALL = {"trader": "fund", "direction": "up", "tier": 1, "mw": 30, "strike": 10, "price": 0.5}
PUT = {"trader": "fund", "direction": "down", "tier": 2, "mw": 4, "strike": 60, "price": 1}
KEYS = {
    "days": [DAY],
    "cases": ["bau", "fa", fp.Case("mitigated", base="fa", flexibility={"mitigation": True})],
    "rules": "iso",
    "draws": 1,
    "virtual_traders": True,
    "virtual_risk_premium": 0.5,
    "buyers": {"acme": {"members": "wind", "willingness_to_pay": 12, "risk_aversion": 0.1}},
    "owners": {"utility": ["coal", "battery"]},
    "offers": {"gas": {"markup": 0.1, "strike_markup": 0.2, "withheld": 0.9}},
    "settlement": {"load_price": "zonal", "deviation_penalty": 3, "deviation_band": 0.01},
    "real_time_rights": [{"holder": "bank", "source": "west", "sink": "bus", "mw": 99, "price": 5}],
    "procurement": {
        **{"branch": "east", "provider": "relief", "deviation_early": 40, "deviation_late": 30},
        **{"cost_early": 10, "cost_late": 20, "penalty": 900},
    },
    "traders": ["fund", "bank"],
    "financial_options": [
        CALL,
        CALL | {"trader": "bank", "mw": -5, "price": 9},
        PUT,
        PUT | {"trader": "bank", "mw": -6, "price": 2},
    ],
}


@pytest.fixture(scope="module")
def together(tmp_path_factory):
    n = network()
    n.add("Generator", "relief", bus="bus", p_nom=20, marginal_cost=30, flexible=False)
    return Run.of(study(n, **KEYS), tmp_path_factory.mktemp("together"))


def test_the_audit_is_clean(together):
    results = fp.open_results(together.folder)
    assert results.audit().empty
    assert results.day_ahead("mitigated", DAY)["mitigated"].any()


@pytest.mark.parametrize("case", ["fa", "mitigated"])
def test_cash_sums_to_zero(together, case):
    cash = fp.open_results(together.folder).settlement(case, DAY)["cash"].to_pandas()
    assert abs(cash.to_numpy().sum()) < 1e-6
    for who, items in {
        "wind": "financial_premium financial_payoff deviation_penalty",
        "bank": "financial_premium financial_payoff real_time_rights",
        "relief": "procurement",
        "village": "zonal_loads",
        "Virtual traders": "virtual_traders",
    }.items():
        assert (cash.loc[who, items.split()].abs() > 1).all(), who


@pytest.mark.parametrize(
    ("variable", "where", "amount", "rules"),
    [
        ("day_ahead/financial_sold", {"financial_bid": 0}, 40, "financial_bid financial_balance"),
        ("day_ahead/financial_price", {"direction": "up"}, -5, "financial_price"),
        ("day_ahead/financial_bought", {"buyer": "system"}, 1, "financial_hedge"),
        ("day_ahead/option_sold", {"seller": "gas"}, 11, "withheld"),
        ("settlement/cash", {"participant": "bank"}, 1, "financial_premium financial_payoff"),
        ("settlement/cash", {"participant": "city"}, 1, "zonal_loads deviation_penalty"),
        ("settlement/cash", {"participant": "fund"}, 1, "real_time_rights procurement"),
        ("real_time/relief_available", {}, -20, "relief_bought relief_output"),
        ("day_ahead/right_p", {}, 100, "right_bid flow"),
        ("day_ahead/trader_p", {}, 1000, "trader_bid balance"),
        ("day_ahead/hub_share", {"bus": "west"}, 0.1, "hub_share"),
        ("day_ahead/trader_gap", {}, 1, "trader_gap"),
        ("settlement/cash", {"participant": "Virtual traders"}, 1, "virtual_traders"),
    ],
)
def test_the_audit_finds(together, tmp_path, variable, where, amount, rules):
    run = together.copy(tmp_path)
    run.edit(variable, where, by(amount))
    group = variable.partition("/")[0]
    assert {f"{group}.{rule}" for rule in rules.split()} <= {*run.check(run.file())["rule"]}


def test_the_audit_finds_a_mitigated_strike_above_cost(together, tmp_path):
    run = together.copy(tmp_path)
    run.edit("day_ahead/option_strike", {"seller": "gas"}, by(5), "mitigated")
    assert ("day_ahead.mitigated_strike", "gas") in run.sizes(run.file("mitigated"))

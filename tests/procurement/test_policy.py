"""Against Bellenbaum, Höckner and Weber (2019), simulation, a linear program and the newsvendor."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from small import Model, strict

import flexplugin as fp

pytestmark = strict
COSTS = {"cost_early": 10, "cost_late": 20, "penalty": 85}


def plan(**changes):
    keys = {"mean": 7, "deviation_early": 4.65, "deviation_late": 3.45} | COSTS
    return fp.two_stage_procurement(**keys | changes)


def newsvendor(mean, sigma, cost, penalty):
    """The textbook quantity and cost of a single purchase."""
    score = stats.norm.ppf(1 - cost / penalty)
    return mean + sigma * score, cost * mean + penalty * sigma * stats.norm.pdf(score)


@pytest.mark.parametrize(
    ("cost_early", "penalty", "updated", "published"),
    [
        (10, 85, 11.65, (11.43, 2.71, 168.45, 208.84)),
        (10, 85, 2.35, (11.43, 0, 114.34, 114.72)),
        (20, 85, 11.65, (0, 14.14, 282.79, 323.18)),
        (10, 25, 11.65, (8.08, 0.67, 94.17, 176.39)),
    ],
    ids=list("ABCD"),
)
def test_the_published_cases_to_the_cent(cost_early, penalty, updated, published):
    best = plan(cost_early=cost_early, penalty=penalty)
    paid = cost_early * best.early + 20 * best.late(updated)
    found = best.early, best.late(updated), paid, best.updated_cost(updated)
    assert found == pytest.approx(published, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(("deviation_late", "cost_early"), [(3.45, 10), (0.05, 16), (4.6, 19)])
def test_simulation_finds_the_same_cost_and_no_better_purchase(deviation_late, cost_early):
    best, rng = plan(deviation_late=deviation_late, cost_early=cost_early), np.random.default_rng(0)
    updated = rng.normal(7, np.sqrt(4.65**2 - deviation_late**2), 150_000)
    need = rng.normal(updated, deviation_late)
    target = newsvendor(updated, deviation_late, 20, 85)[0]

    def costs(early, shift=0):
        late = (target + shift - early).clip(0)
        return cost_early * early + 20 * late + 85 * (need - early - late).clip(0)

    paid = costs(best.early)
    assert best.expected_cost == pytest.approx(paid.mean(), abs=3 * stats.sem(paid))
    assert best.late(updated) == pytest.approx((target - best.early).clip(0))
    late_mw = best.benchmarks().at["two_stage", "late_mw"]
    assert late_mw == pytest.approx(best.late(updated).mean(), abs=0.02)
    for step in (-0.3, 0.3):
        assert costs(best.early + step).mean() > paid.mean()
        assert costs(best.early, step).mean() > paid.mean()


def test_each_single_auction_is_a_newsvendor():
    table = plan(mean=40).benchmarks()  # so large that no purchase is held at zero
    early, late = table.loc["early_only"], table.loc["late_only"]
    assert (early.early_mw, early.expected_cost) == pytest.approx(newsvendor(40, 4.65, 10, 85))
    assert (late.late_mw, late.expected_cost) == pytest.approx(newsvendor(40, 3.45, 20, 85))
    assert early.late_mw == late.early_mw == 0
    assert table.at["none", "expected_cost"] == pytest.approx(40 * 85)
    assert table["expected_cost"].idxmin() == "two_stage"


@pytest.mark.parametrize("cost_early", [20, 35, 200])
def test_nothing_is_bought_early_unless_it_is_cheaper(cost_early):
    best = plan(mean=40, cost_early=cost_early)
    assert best.early == 0
    assert (best.late(40), best.expected_cost) == pytest.approx(newsvendor(40, 3.45, 20, 85))


@pytest.mark.parametrize("penalty", [15, 20])
def test_a_penalty_up_to_the_late_cost_leaves_only_the_early_auction(penalty):
    best = plan(penalty=penalty)
    assert (best.early, best.expected_cost) == pytest.approx(newsvendor(7, 4.65, 10, penalty))
    assert best.late(1000) == 0


@pytest.mark.parametrize("penalty", [0, 8, 10])
def test_a_penalty_up_to_both_costs_is_simply_paid(penalty):
    best = plan(penalty=penalty)
    assert best.early == best.late(1000) == 0
    assert best.expected_cost == pytest.approx(penalty * stats.norm(7, 4.65).expect(lb=0))


def test_with_no_information_gain_all_is_bought_where_it_is_cheaper():
    best = plan(deviation_late=4.65)
    assert (best.early, best.expected_cost) == pytest.approx(newsvendor(7, 4.65, 10, 85))
    assert best.late(7) == 0
    assert plan(deviation_late=4.65, cost_early=21).early == 0


def test_a_perfect_update_makes_the_late_cost_the_penalty():
    best = plan(deviation_late=0, cost_early=6)
    assert (best.early, best.expected_cost) == pytest.approx(newsvendor(7, 4.65, 6, 20))


def test_a_certain_need_is_bought_exactly_and_a_remote_one_not_at_all():
    certain = plan(deviation_early=0, deviation_late=0)
    assert (certain.early, certain.expected_cost) == pytest.approx((7, 70))
    assert plan(mean=-10).early == 0


@pytest.mark.parametrize("seed", range(6))
def test_samples_give_the_optimum_of_the_stochastic_program(seed):
    rng = np.random.default_rng(seed)
    update, error = rng.exponential(3, 12) - 2, 2 * rng.standard_t(3, 12)
    costs = dict(zip(COSTS, rng.uniform([5, 10, 15], [20, 30, 90]), strict=True))
    model = Model()
    early = model.variable(cost=costs["cost_early"])
    for updated in 7 + update:
        late = model.variable(cost=costs["cost_late"] / 12)
        for need in updated + error:
            short = model.variable(cost=costs["penalty"] / 144)
            model.row([(1, early), (1, late), (1, short)], lower=need)
    best = fp.two_stage_procurement(mean=7, errors_early=update + error, errors_late=error, **costs)
    assert best.expected_cost == pytest.approx(model.minimum())


def test_normal_samples_give_the_normal_answer_and_its_sensitivity():
    scores = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    update, error = np.sqrt(4.65**2 - 3.45**2) * scores, 3.45 * scores[::-1]
    best = fp.two_stage_procurement(mean=7, errors_early=update + error, errors_late=error, **COSTS)
    assert (best.early, best.late(11.65)) == pytest.approx((11.43, 2.71), abs=0.01)
    tables = [each.sensitivity("information_gain", [0, 0.4, 1]) for each in (best, plan())]
    pd.testing.assert_frame_equal(*tables, atol=0.1)


@pytest.mark.parametrize(
    ("name", "ratio", "changes"),
    [
        ("cost_ratio", 0.75, {"cost_early": 15}),
        ("penalty_ratio", 1.25, {"penalty": 25}),
        ("information_gain", 0.2, {"deviation_late": 0.93}),
        ("initial_uncertainty", 3, {"mean": 13.95}),
    ],
)
def test_a_sensitivity_varies_one_input(name, ratio, changes):
    table = plan().sensitivity(name)
    pd.testing.assert_frame_equal(table.loc[ratio], plan(**changes).benchmarks())
    cost = table["expected_cost"].unstack()
    assert (cost["two_stage"] <= cost.min(axis=1) + 1e-9).all()


def test_plots_show_the_tables():
    best = plan()
    curve, optimum = best.plot().data[:2]
    assert min(curve.y) == pytest.approx(optimum.y[0], abs=0.2) and optimum.x[0] == best.early
    figure = best.plot_sensitivity("cost_ratio", [0.5, 1])
    cost = next(t for t in figure.data if t.name == "Two auctions" and t.yaxis == "y2")
    assert list(cost.y) == pytest.approx([best.expected_cost, plan(cost_early=20).expected_cost])


def test_a_series_of_updates_keeps_its_labels():
    late = plan().late(pd.Series({"A": 11.65, "B": 2.35}))
    assert late.round(2).to_dict() == {"A": 2.71, "B": 0}


NO_SIGMA = {"deviation_early": None, "deviation_late": None}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"deviation_late": 5}, "deviation_late, 5, is above deviation_early"),
        ({"deviation_late": -1}, "deviation_late must be at least 0"),
        ({"deviation_late": None}, "Give deviation_early and deviation_late"),
        ({"errors_early": [1], "errors_late": [1]}, "or else errors_early"),
        ({"cost_early": 0}, "cost_early must be above 0"),
        ({"penalty": -1}, "penalty must be at least 0"),
        ({"mean": np.nan}, "mean must be a finite number"),
        ({"mean": "seven"}, "not 'seven'"),
        ({"mean": [1, 2]}, "mean must be one number"),
        (NO_SIGMA | {"errors_early": [1, 2], "errors_late": [1]}, "equal length"),
        (NO_SIGMA | {"errors_early": [1, np.nan], "errors_late": [1, 2]}, "finite number"),
        (NO_SIGMA | {"errors_early": pd.Series([1], [5]), "errors_late": pd.Series([1])}, "index"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(fp.InputError, match=message):
        plan(**changes)


def test_a_bad_sensitivity_is_named():
    with pytest.raises(fp.InputError, match="Did you mean 'cost_ratio'"):
        plan().sensitivity("costratios")
    with pytest.raises(fp.InputError, match="each from 0 to 1"):
        plan().sensitivity("information_gain", [1.2])

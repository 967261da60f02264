"""The estimator on made-up numbers, whose truth is known."""

from datetime import date
from itertools import product

import numpy as np
import pandas as pd
import pytest
from estimate.made_up import CASES, trials, year
from scipy import stats

from flexplugin.simulation.estimating.course import Course, Goal
from flexplugin.simulation.estimating.design import (
    BANDS,
    SCREENED,
    Kind,
    Size,
    days_in,
    kinds_of,
    picks,
)
from flexplugin.simulation.estimating.plain import plain_sampling, variances
from flexplugin.simulation.estimating.ratio import ratio
from flexplugin.simulation.estimating.resampling import resampled
from flexplugin.simulation.estimating.sample import COST, DayEstimate, Sample

DAY = date(2030, 1, 1)
Z = stats.norm.ppf(0.975)


def sample_of(costs, count, merit_order=None, sets=1, corrected=False, gap=0.0, **variances):
    """One kind of `count` days and one case, of which the first days have these costs.

    If `corrected`, the screen saw none of those costs.
    """
    kind = Kind("all", (DAY,) * count, merit_order or (0.0,) * count)
    noise, scatter, one_draw = (
        np.full((1, 1, 1), float(variances.get(name, 0)))
        for name in ("noise", "scatter", "one_draw")
    )
    days = [
        DayEstimate(mean, noise, scatter, one_draw[0], mean * corrected, np.array([gap]))
        for mean in np.array(costs, float).reshape(-1, 1, 1)
    ]
    return Sample([kind], (Size(len(costs), sets),), [days], ["bau"], [COST])


def joined(tight, easy):
    parts = ((*getattr(tight, name), *getattr(easy, name)) for name in ("kinds", "sizes", "days"))
    return Sample(*parts, ["bau"], [COST])


def interval(sample):
    found = sample.interval(np.ones((1, 1)))
    return found.value.item(), found.margin.item()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "limits"),
    [({}, {"precision": 0.002}), ({"blind": True, "lumpy": True}, {"budget": 80})],
)
def test_the_estimate_is_unbiased_and_its_interval_covers_the_truth(kind, limits):
    errors, margins, _ = trials(year(**kind), range(200), **limits)
    assert (abs(errors.mean(axis=0)) < 3 * stats.sem(errors)).all()
    assert ((abs(errors) <= margins).mean(axis=0) >= 0.92).all()
    assert (np.median(margins, axis=0) < 4 * errors.std(axis=0)).all()


def test_the_mean_over_all_possible_replays_is_the_truth_however_wrong_the_screen():
    rng = np.random.default_rng(0)
    screened, true = rng.pareto(2, (2, SCREENED, 1, 1))
    bands = np.split(np.arange(SCREENED), BANDS.cumsum()[:-1])
    # Each draw of a band comes up equally often in so many turns.
    turns = np.arange(np.lcm.reduce(BANDS))
    picked = np.column_stack([band[turns % len(band)] for band in bands])
    found = DayEstimate.of(screened, picked, true[picked], np.zeros(1))
    assert found.mean.item() == pytest.approx(true.mean())
    assert found.one_draw.item() == pytest.approx(true.var())


def test_the_screened_draws_are_a_sample_even_if_the_screen_sees_nothing():
    true = np.repeat([0.0, 0, 0, 100], BANDS).reshape(-1, 1, 1)
    picked = picks(true.ravel(), np.zeros(SCREENED), [0], DAY)[:2]
    found = DayEstimate.of(0 * true, picked, true[picked], np.zeros(1))
    assert found.noise.item() == pytest.approx(true.var() / SCREENED)


def test_the_mean_over_all_possible_days_is_the_truth_however_wrong_the_merit_order():
    costs, guesses = np.array([3.0, 50, 7, 1]), np.array([9.0, 2, 30, 4])
    found = []
    for one, other in product(range(4), repeat=2):
        order = [one, other, *({0, 1, 2, 3} - {one, other})]
        if one != other:
            found.append(interval(sample_of(costs[order[:2]], 4, tuple(guesses[order])))[0])
    assert np.mean(found) == pytest.approx(61)


def test_the_interval_of_a_few_days_is_students_for_the_days_left_out():
    student = stats.t.ppf(0.975, 2) * 12 * stats.sem([1, 2, 6])
    assert interval(sample_of([1, 2, 6], 12)) == pytest.approx((36, student * np.sqrt(1 - 3 / 12)))
    # What differs by the replays alone may be their noise, which running more days does not end.
    assert interval(sample_of([1, 2, 6], 12, corrected=True)) == pytest.approx((36, student))


def test_days_that_agree_may_hide_some_like_those_of_the_next_tighter_kind():
    sample = joined(sample_of([11] * 4, 4, sets=2), sample_of([1] * 3, 12))
    assert interval(sample) == pytest.approx((56, Z * np.sqrt((12 / 3 - 1) * 2 * 10**2)))


def test_a_day_left_out_may_be_as_variable_as_one_of_the_next_tighter_kind():
    tight = sample_of([1] * 4, 4, sets=2, scatter=100)
    assert interval(joined(tight, sample_of([1] * 3, 12)))[1] == pytest.approx(10 * Z)


def test_one_day_left_out_may_be_as_far_off_as_the_draws_of_a_day():
    left_out, all_run = (
        interval(sample_of([1] * 4, count, sets=2, scatter=100)) for count in (5, 4)
    )
    assert left_out[1] == pytest.approx(10 * Z)
    assert all_run[1] == 0


def test_with_every_day_run_only_the_replays_and_the_solver_are_left():
    assert interval(sample_of([1, 2, 6], 3, sets=2)) == (9, 0)
    noisy = interval(sample_of([1, 2, 6], 3, sets=2, noise=4))[1]
    assert noisy == pytest.approx(np.hypot(stats.t.ppf(0.975, 3) * np.sqrt(12), Z * 2))
    solved = interval(sample_of([1, 2, 6], 3, sets=2, gap=10))[1]
    assert solved == pytest.approx(Z * 5)


def test_every_set_of_replays_has_one_of_the_worst_draws():
    penalty, spare = np.zeros(SCREENED), np.arange(SCREENED) * 1.0
    penalty[500:510] = 1
    picked = picks(penalty, spare, [0], DAY)
    assert {*picked[:, -1]} == {*range(20), *range(500, 510)}
    assert len({*picked.ravel()}) == picked.size


@pytest.mark.parametrize(
    ("count", "sizes"),
    [(1, [1]), (3, [3]), (5, [2, 3]), (36, [2, 2, 7, 25]), (365, [7, 22, 81, 255])],
)
def test_each_day_is_of_one_kind_and_the_tightest_come_first(count, sizes):
    dates = pd.date_range(DAY, periods=count).date
    kinds = kinds_of(pd.DataFrame({"cost": 0.0, "margin": -np.arange(count)}, dates), [0])
    assert [len(kind.dates) for kind in kinds] == sizes
    assert [day for kind in kinds[::-1] for day in sorted(kind.dates)] == list(dates)


def test_it_does_not_stop_on_its_first_round_however_loose_the_precision():
    sample, course = resampled(*year(draws=20), CASES, Goal("bau", ["fa"], 0.9, None), 0)
    assert (course.ending, len(course.rounds), days_in(sample.sizes)) == ("precision", 2, 12)


@pytest.mark.parametrize("costs", [[1, 3], [0, 0]])
def test_where_all_kinds_vary_alike_or_not_at_all_the_next_days_go_to_the_largest(costs):
    """Neyman's allocation would give the 7 days less than one in 30."""
    sample = joined(sample_of(costs, 7), sample_of(costs, 255))
    course = Course(sample.sizes)
    course.advance(sample, Goal("bau", [], 1e-9, None))
    assert course.sizes == ((2, 1), (10, 1))


def two_cases(parts, wholes, count):
    none = np.zeros((1, 2, 2))
    means = np.column_stack([parts, wholes])[:, None] * 1.0
    days = [DayEstimate(mean, none, none, none[0], 0 * mean, np.zeros(2)) for mean in means]
    kind = Kind("all", (DAY,) * count, (0.0,) * count)
    return Sample([kind], (Size(len(days), 1),), [days], ["part", "whole"], [COST])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_share_has_fiellers_interval(sign):
    parts, wholes = np.array([1, 40, 5, -8, 30]), sign * np.array([6, 14, 9, 5, 12])
    (aa, ab), (_, bb) = stats.t.ppf(0.975, 4) ** 2 * np.cov(parts, wholes) / 5 * (1 - 5 / 50)
    a, b = parts.mean(), wholes.mean()
    ends = sorted(np.roots([b * b - bb, -2 * (a * b - ab), a * a - aa]))
    assert ratio(two_cases(parts, wholes, 50), *np.eye(2)) == pytest.approx((a / b, *ends))


def test_a_share_of_what_may_be_nothing_is_unbounded():
    assert ratio(two_cases([1, 2, 3], [9, -4, 7], 50), *np.eye(2)) == (0.5, -np.inf, np.inf)
    assert np.isnan(ratio(two_cases([1, 2, 3], [0, 0, 0], 50), *np.eye(2)).share)


def test_a_share_that_is_the_same_on_every_day_is_exact():
    found = ratio(two_cases([5, 6, 7], [10, 12, 14], 50), *np.eye(2))
    assert found == pytest.approx((0.5, 0.5, 0.5))


def test_a_budget_only_cuts_the_same_course_short():
    made = year(draws=20)
    (small, cut), (_, longer) = (
        resampled(*made, CASES, Goal("bau", ["fa"], 1e-9, budget), 0) for budget in (110, 300)
    )
    assert cut.ending == "budget"
    assert 90 < cut.seconds <= 110
    whole = [each for each in cut.rounds if each.whole]
    assert len(whole) > 1
    assert whole == longer.rounds[: len(whole)]
    assert days_in(small.sizes) < days_in(longer.sizes)


def test_the_projected_cost_of_more_precision_is_of_the_size_that_it_takes():
    made, ratios = year(days=365), []
    for seed in range(5):
        sample, course = resampled(*made, CASES, Goal("bau", ["fa"], 1e-9, 150), seed)
        _, longer = resampled(*made, CASES, Goal("bau", ["fa"], 1e-9, 600), seed)
        projected = course.seconds_to(sample, ("bau", "fa"), longer.rounds[-1].margins[0])
        ratios.append(projected / (longer.seconds - course.seconds))
    assert 1 / 3 < np.median(ratios) < 1.5


@pytest.mark.parametrize(("one_draw", "draws", "seconds"), [(300, 3, 31), (4000, 40, 177)])
def test_plain_sampling_clears_each_days_markets_once(one_draw, draws, seconds):
    """The estimate's variance is that of the solver: 12 days of 1,201 each, or 120.05 squared."""
    sample = sample_of([5, 5, 5], 12, gap=np.sqrt(12 * 1201), one_draw=one_draw)
    times = {"other_seconds": 1, "day_seconds": 30, "screen_seconds": 7, "replay_seconds": 24}
    course, goal = Course(sample.sizes, ending="budget", **times), Goal("bau", [], 0.1, None)
    assert plain_sampling(sample, course, goal) == (draws, seconds)
    course.ending = None
    assert np.isnan(plain_sampling(sample, course, goal)).all()


@pytest.mark.slow
def test_plain_sampling_of_the_projected_size_has_the_estimates_margin():
    made, goal, rng = year(), Goal("bau", ["fa"], 1e-9, 150), np.random.default_rng(0)
    savings = np.array([day.replayed @ [1, -1] for day in made[1].values()])
    (count, each), ratios, totals = savings.shape, [], []
    for seed in range(30):
        sample, course = resampled(*made, CASES, goal, seed)
        totals.append(sum(variances(sample, sample.contrasts(goal.pairs))))
        days = [rng.permutation(count) for _ in range(400)]
        days = np.take(days, range(plain_sampling(sample, course, goal).draws), 1, mode="wrap")
        plain = count * savings[days, rng.integers(each, size=days.shape)].mean(axis=1)
        ratios.append(Z * plain.std() / course.rounds[-1].margins[0])
    assert np.mean(totals) == pytest.approx(savings.var(), rel=0.25)
    assert np.median(ratios) == pytest.approx(1, abs=0.2)

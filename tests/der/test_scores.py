"""Scores of small histories whose answers are known."""

import numpy as np
import pandas as pd
import pytest

from flexplugin.errors import FlexpluginWarning, InputError
from flexplugin.inputs.der.credibility import credible_effects
from flexplugin.inputs.der.scores import DERScores


def history(shares, asked=1.0, start="2024-01-01 17:00", **columns):
    """One event a day, from an array of shares by event and asset."""
    events, assets = np.shape(shares)
    table = pd.DataFrame(
        {
            "asset": np.tile([f"a{i:03}" for i in range(assets)], events),
            "time": pd.date_range(start, periods=events, freq="D").repeat(assets),
            "asked": asked,
            "delivered": asked * np.ravel(shares),
        }
    )
    return table.assign(**columns)


def coins(probability, events, assets, seed=0):
    return 1.0 * (np.random.default_rng(seed).random((events, assets)) < probability)


def test_credibility_by_hand():
    # Means 7 and 3. Within: (4 + 1) / (2 + 1) = 5/3. Between: (16 - 5/3) / (4 - 8/4) = 43/6.
    # So n / (n + k) = 43/48. The third cell has no observation.
    errors, cell = np.array([6, 8, 2, 4]), np.array([0, 0, 1, 1])
    effects = credible_effects(errors, cell, np.zeros(3, int), widest=1)
    assert effects == pytest.approx([2 * 43 / 48, -2 * 43 / 48, 0])


def test_few_events_give_the_beta_binomial_posterior():
    truth = np.random.default_rng(1).beta(6, 2, 1000)
    shares = coins(truth, 6, 1000)
    score = DERScores(history(shares)).table["probability"].to_numpy()
    posterior = (6 + shares.sum(axis=0)) / (8 + 6)
    assert score - score.mean() == pytest.approx(posterior - posterior.mean(), abs=0.03)
    assert score.mean() == pytest.approx((6 * shares.mean() + 0.5) / (6 + 1))  # of six events
    assert np.std(score - truth) < 0.8 * np.std(shares.mean(axis=0) - truth)


def test_many_events_give_an_assets_own_size_probability_and_grade():
    shares = coins([0.97, 0.8, 0.6, 0.2], 1000, 4)
    table = DERScores(history(shares, asked=-2.0)).table.xs("down", level="direction")
    assert table["probability"].tolist() == pytest.approx(shares.mean(axis=0), abs=0.005)
    assert table["expected"].tolist() == pytest.approx(2 * shares.mean(axis=0), abs=0.01)
    assert table["grade"].tolist() == ["A", "B", "C", "D"]
    assert set(table["events"]) == {1000}


def test_the_threshold_sets_what_counts_as_delivery():
    events = history(np.full((200, 2), 0.8))
    strict, lenient = (DERScores(events, threshold=t).table for t in (0.9, 0.8))
    assert strict["probability"].max() < 0.01 < 0.99 < lenient["probability"].min()
    assert strict["expected"].tolist() == pytest.approx([0.8, 0.8], abs=0.005)


def test_a_new_asset_scores_like_its_kind():
    events = history(coins([0.9] * 10 + [0.3] * 10, 200, 20))
    events["kind"] = np.where(events["asset"] < "a010", "good", "poor")
    new = history([[0.0]], asset="new", kind="good")
    assert DERScores(pd.concat([events, new])).table.loc[("new", "up"), "probability"] > 0.85


def test_a_short_clean_record_is_not_certainty():
    scores = DERScores(history(np.ones((3, 5))))
    assert scores.table["probability"].max() < 0.9
    with pytest.warns(FlexpluginWarning, match="needs 30 events, and it has 3"):
        assert scores.dependable().loc[("up", 17), "dependable"] < 4.5


def test_direction_and_hour_count_where_they_differ():
    usual, odd = np.full(20, 0.9), np.r_[np.full(5, 0.2), np.full(15, 0.9)]
    events = pd.concat(
        [
            history(coins(usual, 300, 20, 1)),
            history(coins(odd, 300, 20, 2), asked=3.0, start="2024-01-01 03:00"),
            history(coins(0.5, 300, 20, 3), asked=-1.0, start="2024-01-01 18:00"),
        ]
    )
    hourly = DERScores(events).hourly
    slots = [("a000", "up", 17), ("a000", "up", 3), ("a019", "up", 3), ("a000", "down", 18)]
    assert hourly.loc[slots, "probability"].tolist() == pytest.approx(
        [0.9, 0.2, 0.9, 0.5], abs=0.07
    )
    assert hourly.loc[("a000", "up"), "asked"][[17, 3, 2, 10]].tolist() == [1, 3, 3, 2]


def test_noise_is_not_taken_for_an_effect_of_the_hour():
    events = history(coins(0.7, 480, 10))
    events["time"] += pd.to_timedelta(np.arange(len(events)) // 10 % 24, unit="h")
    assert DERScores(events).hourly["probability"].std() < 0.025  # raw means: 0.1


@pytest.mark.slow
def test_independent_assets_give_the_binomial_quantile():
    scores = DERScores(history(coins(0.8, 2000, 100)))
    for independent in (False, True):
        row = scores.dependable(independent=independent).loc[("up", 17)]
        assert row.tolist() == pytest.approx([2000, 100, 80, 75], abs=0.6)


def test_assets_that_fail_as_one():
    scores = DERScores(history(coins(0.8, 1000, 1).repeat(20, axis=1)))
    assert scores.correlation.loc[("up", "all"), "all"] == pytest.approx(1, abs=0.01)
    dependable = [scores.dependable(c).loc[("up", 17), "dependable"] for c in (0.9, 0.7)]
    assert dependable == pytest.approx([0, 20], abs=0.2)
    assert scores.dependable(independent=True).loc[("up", 17), "dependable"] > 13


def test_the_correlation_of_a_beta_mixture():
    # Coins that share a Beta(a, b) probability have a correlation of 1 / (a + b + 1).
    common = np.random.default_rng(1).beta(3, 1, (2000, 1))
    events = history(np.c_[coins(common, 2000, 15, 2), coins(0.7, 2000, 15, 3)])
    events["kind"] = np.where(events["asset"] < "a015", "linked", "single")
    correlation = DERScores(events).correlation
    assert correlation.loc["up"].to_numpy() == pytest.approx(np.diag([0.2, 0]), abs=0.02)
    assert correlation.loc["down"].isna().all(axis=None)


def test_assets_never_called_together_are_taken_to_fail_together():
    events = history(coins(0.8, 100, 10))
    events["time"] += pd.to_timedelta(np.arange(len(events)) % 10, unit="h")
    with pytest.warns(FlexpluginWarning, match="No event up called two assets of the kind 'all'"):
        assert DERScores(events).dependable().loc[("up", 17), "dependable"] < 1


@pytest.mark.parametrize(("other", "total"), [(1.3, 1.9), (-0.2, 0.4)])
def test_excess_and_rebound_count_in_a_portfolio(other, total):
    noise = np.random.default_rng(0).normal(0, 0.01, (300, 2))
    row = DERScores(history(noise + np.array([0.6, other]))).dependable(0.5).loc[("up", 17)]
    assert row[["expected", "dependable"]].tolist() == pytest.approx([total, total], abs=0.01)


def test_a_direction_never_called_offers_nothing():
    scores = DERScores(history(coins(0.8, 50, 5)))
    assert (scores.dependable().loc["down"] == 0).all(axis=None)
    assert scores.draw("down", [17]).tolist() == [0]
    assert set(scores.table.index.get_level_values("direction")) == {"up"}


def test_a_single_row():
    scores = DERScores(history([[1.0]]))
    assert scores.table["probability"].tolist() == pytest.approx([0.75])  # (1 + 1/2) / (1 + 1)
    assert 0 <= scores.draw("up", 17) <= 1


EVENTS = history(coins(0.8, 40, 3), start="2024-03-01 17:00")
ZONED = EVENTS["time"].dt.tz_localize("America/Chicago")  # across a clock change


@pytest.mark.parametrize(
    "events",
    [
        EVENTS.sample(frac=1, random_state=0),
        EVENTS.rename(columns=lambda name: f" {name.title()}").assign(notes="x"),
        EVENTS.astype(str),
        EVENTS.convert_dtypes(),
        EVENTS.astype({"asset": "category"}),
        EVENTS.assign(time=ZONED),
        EVENTS.assign(time=ZONED.astype(str)),
        EVENTS.assign(time=EVENTS["time"] + pd.to_timedelta(EVENTS.index % 3, unit="min")),
        pd.concat([EVENTS, EVENTS.assign(time=EVENTS["time"] + pd.Timedelta("30min"))]),
    ],
)
def test_other_forms_of_one_history(events):
    before, scores, plain = events.copy(), DERScores(events), DERScores(EVENTS)
    pd.testing.assert_frame_equal(scores.hourly, plain.hourly)
    pd.testing.assert_frame_equal(scores.dependable(), plain.dependable())
    pd.testing.assert_frame_equal(events, before)


def test_the_repeated_autumn_hour_is_two_events():
    events = history(np.ones((2, 1)), time=["2024-11-03 01:00-05:00", "2024-11-03 01:00-06:00"])
    assert DERScores(events).hourly.loc[("a000", "up", 1), "events"] == 2


def changed(column, value):
    events = EVENTS.assign(kind="k").astype({column: object})
    events.loc[4, column] = value
    return events


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ("events.csv", "DataFrame, not a str"),
        (EVENTS.drop(columns="asked"), "lack the column 'asked'"),
        (EVENTS.assign(Asked=1), "'asked' twice"),
        (EVENTS[:0], "no rows"),
        (EVENTS.assign(delivered=True), "of type bool"),
        (pd.concat([EVENTS, EVENTS[:1]]), "earlier row at the same time"),
        (changed("asset", " "), "row 4: asset ' ' is blank"),
        (changed("kind", None), "row 4: kind 'None' is blank"),
        (changed("kind", "other"), "'a001' has another kind"),
        (changed("asked", 0), "row 4: asked '0' asks for nothing"),
        (changed("asked", "1,5"), "row 4: asked '1,5' is not a number"),
        (changed("delivered", np.nan), "row 4: delivered 'nan' is not a number"),
        (changed("time", pd.NaT), "row 4: time 'NaT' is not a time"),
        (changed("time", "01/02/2024 13:00"), "row 4: .* is not a time"),
        (changed("time", 17), "row 4: .* is not a time"),
        (changed("time", "2024-03-02 17:00Z"), "row 0: .* has no UTC offset"),
    ],
)
def test_bad_events(events, message):
    with pytest.raises(InputError, match=message):
        DERScores(events)


def test_unsigned_deliveries_warn():
    with pytest.warns(FlexpluginWarning, match="called down moved the other way"):
        DERScores(EVENTS.assign(asked=-1.0))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: DERScores(EVENTS, threshold=90), "threshold"),
        (lambda s: s.dependable(90), "confidence must be above 0 and below 1"),
        (lambda s: s.dependable(assets="b"), "No event called 'b'"),
        (lambda s: s.dependable(assets=[]), "empty"),
        (lambda s: s.dependable(assets=["a000", "a000"]), "repeats 'a000'"),
        (lambda s: s.dependable(assets={"a000": 2}), "list of names"),
        (lambda s: s.draw("Up", 1), "'up' or 'down'"),
        (lambda s: s.draw("up", [24]), "0 to 23"),
        (lambda s: s.draw("up", 1.5), "0 to 23"),
        (lambda s: s.draw("up", 1, seed=-1), "seed must be a whole number"),
    ],
)
def test_bad_calls(call, message):
    with pytest.raises(InputError, match=message):
        call(DERScores(EVENTS))

"""Promises fitted on three synthetic years, against the three that follow."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from flexplugin.inputs.der.scores import DERScores
from flexplugin.inputs.der.synthetic import synthetic_der_events

SEEDS = range(200, 204)


@cache
def fitted(seed, correlated=True):
    """The scores, and each later event's MW asked and delivered by direction and hour."""
    events = synthetic_der_events(200, events=6 * 1095, correlated=correlated, seed=seed)
    past = events["time"] < "2021"
    totals = events[~past].groupby("time")[["asked", "delivered"]].sum()
    slots = [np.where(totals["asked"] > 0, "up", "down"), totals.index.hour]
    later = totals.mul(np.sign(totals["asked"]), axis=0).set_axis(pd.MultiIndex.from_arrays(slots))
    return DERScores(events[past]), later


def coverage(scores, later, **options):
    promised = scores.dependable(**options)["dependable"].reindex(later.index)
    return (later["delivered"] >= promised).mean()


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "correlated"), [*((s, True) for s in SEEDS), (200, False)])
def test_the_dependable_mw_is_delivered_nine_times_in_ten(seed, correlated):
    assert 0.87 <= coverage(*fitted(seed, correlated)) <= 0.93


@pytest.mark.parametrize("seed", SEEDS)
def test_ignoring_correlation_promises_too_much(seed):
    assert coverage(*fitted(seed, True), independent=True) < 0.85


def test_independence_holds_where_it_is_true():
    assert 0.87 <= coverage(*fitted(200, False), independent=True) <= 0.93


@pytest.mark.parametrize(("confidence", "tolerance"), [(0.5, 0.05), (0.99, 0.01)])
def test_other_confidences(confidence, tolerance):
    found = coverage(*fitted(200, True), confidence=confidence)
    assert found == pytest.approx(confidence, abs=tolerance)


def test_draws_resemble_later_events():
    scores, later = fitted(200, True)
    up = later.loc[later.index.get_level_values(0) == "up"]
    drawn = scores.draw("up", up.index.get_level_values(1).repeat(5))
    points = [0.1, 0.5, 0.9]
    below = [(up["delivered"] < share * up["asked"]).mean() for share in np.quantile(drawn, points)]
    assert below == pytest.approx(points, abs=0.03)


def test_draws_agree_with_the_table_and_repeat_with_their_seed():
    scores, _ = fitted(200, True)
    assets = [f"synthetic_thermostat_{i}" for i in range(1, 21)]
    row = scores.dependable(assets=assets).loc[("down", 15)]
    one, same, other = (
        scores.draw("down", [15] * 10_000, assets=assets, seed=s) for s in (1, 1, 2)
    )
    assert (one == same).all() and (one != other).any()
    assert (one * row["asked"] >= row["dependable"]).mean() == pytest.approx(0.9, abs=0.01)
    assert one.mean() * row["asked"] == pytest.approx(row["expected"], rel=0.02)

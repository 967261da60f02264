import pandas as pd
import pytest

from flexplugin.errors import InputError
from flexplugin.inputs.der.synthetic import synthetic_der_events


def test_a_seed_repeats_its_history_which_says_that_it_is_synthetic():
    one, same, other = (synthetic_der_events(10, events=50, seed=seed) for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(one, same)
    assert not one.equals(other)
    assert one.attrs["synthetic"] and one["asset"].str.startswith("synthetic_").all()
    assert (len(one), one["time"].nunique(), one["kind"].nunique()) == (500, 50, 4)


def test_cars_are_away_at_noon():
    events = synthetic_der_events({"electric_vehicle": 30})
    share = (events["delivered"] / events["asked"]).groupby(events["time"].dt.hour).mean()
    assert events["asset"].nunique() == 30
    assert share[13] < 0.7 * share[1]


def test_correlation_widens_the_fleets_spread_and_keeps_its_mean():
    def shares(correlated):
        events = synthetic_der_events({"home_battery": 100}, correlated=correlated)
        totals = events.groupby("time")[["asked", "delivered"]].sum().query("asked > 0")
        return totals["delivered"] / totals["asked"]

    together, apart = shares(True), shares(False)
    assert together.mean() == pytest.approx(apart.mean(), abs=0.02)
    assert together.std() > 2 * apart.std()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"assets": 0}, "assets must be a whole number of 1"),
        ({"assets": {"pump": 1}}, "unknown kind 'pump'"),
        ({"assets": {"thermostat": 0}}, "counts none"),
        ({"events": 2.5}, "events must be a whole number"),
    ],
)
def test_bad_calls(options, message):
    with pytest.raises(InputError, match=message):
        synthetic_der_events(**options)

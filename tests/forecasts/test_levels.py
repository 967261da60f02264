import numpy as np
import pandas as pd
import pytest
from forecasts.made_profiles import (
    DAY,
    END,
    FIRST,
    FIVE_MINUTES,
    HOUR,
    PERCENTILES,
    START,
    band,
    forecasts,
    mixed,
    net_output,
    noise,
    one_pool,
    profile,
    table,
)
from numpy.testing import assert_allclose
from scipy.stats import norm

HOURS = 24 * 130
NORMAL = norm.ppf(np.array(PERCENTILES) / 100)
CAPACITY = {"wind c? 0": 60, "wind c? 1": 40, "solar c? 0": 60, "farm c? 0": 80}
POOLINGS = {
    "system": lambda names: names.str[:0],
    "carrier": lambda names: names.str.split().str[0],
    "zone": lambda names: names.str[-1],  # cuts across columns and profiles
    "asset": lambda names: names,
}


def flat(mw, columns=1, hours=HOURS):
    return table(np.full((hours, columns), mw))


def system_levels(*profiles, start=START, **options):
    source = forecasts(*profiles, **options)
    return source.levels(start, start + DAY, one_pool(source))


def deviation(pooled):
    """The standard deviation that the outer levels imply, if errors are normal."""
    return np.ptp(pooled.levels[:, :, 0], axis=1) / np.ptp(NORMAL)


@pytest.fixture(scope="module", params=["UTC", "Asia/Kolkata"])
def window(request):
    start = START.tz_localize(request.param).tz_convert(None)
    return forecasts(*mixed(), timezone=request.param), start, start + 36 * HOUR


@pytest.fixture(params=POOLINGS)
def pooled(request, window):
    """The levels, each member's hourly central net output, and which pool each is in."""
    source, start, end = window
    members = source.members[source.members["uncertain"]]
    levels = source.levels(start, end, POOLINGS[request.param](members["name"]))
    outlook = source.outlook(start, end, FIVE_MINUTES)
    central = net_output(outlook, outlook.central, levels.members).reshape(36, 12, -1).mean(axis=1)
    return levels, central, levels.members["pool"].to_numpy()[:, None] == levels.pools.to_numpy()


def test_the_mean_of_the_levels_is_the_central_forecast(pooled):
    levels, central, belongs = pooled
    assert_allclose(levels.probabilities @ levels.levels, central @ belongs, rtol=0, atol=1e-6)
    assert np.diff(levels.levels, axis=1).min() >= 0


def test_members_stay_within_their_bounds_at_every_level(pooled):
    levels, central, belongs = pooled
    assert levels.shares.min() >= 0
    assert_allclose(levels.shares @ belongs, 1)
    deviations = (levels.levels - (central @ belongs)[:, None]) @ belongs.T
    output = central[:, None] + levels.shares[:, None] * deviations
    loads = (levels.members["component"] == "Load").to_numpy()
    capacity = levels.members["name"].str.replace(r" c\d", " c?", regex=True).map(CAPACITY)
    assert output[..., loads].max() <= 1e-6
    assert output[..., ~loads].min() >= -1e-6
    assert np.all(output[..., ~loads] <= capacity[~loads].to_numpy() + 1e-6)


def test_solar_takes_no_share_at_night():
    levels = system_levels(*mixed())
    solar = levels.shares[:, levels.members["name"].str.startswith("solar")]
    assert not solar[:7].any() and not solar[18:].any() and solar[7:18].all()


def test_probabilities_follow_the_midpoint_rule():
    levels = system_levels(*mixed(), percentiles=(10, 50, 70))
    assert_allclose(levels.probabilities, [0.3, 0.3, 0.4])


def test_fitted_levels_are_those_of_the_known_distribution():
    levels = system_levels(profile("load", flat(1040) + 30 * noise(0, HOURS), flat(1000)))
    assert_allclose(levels.levels.mean(axis=0)[:, 0], -1040 + 30 * NORMAL, atol=3.5)


def test_a_load_that_can_spike_has_a_long_low_tail():
    spikes = np.random.default_rng(0).exponential(50, (HOURS, 1))
    levels = system_levels(profile("load", flat(1000) + spikes, flat(1000)))
    expected = -1000 + 50 * np.log(np.array(PERCENTILES) / 100)
    assert_allclose(levels.levels.mean(axis=0)[:, 0], expected, atol=10)


def test_the_spread_follows_the_forecast_level():
    forecast = np.random.default_rng(0).uniform(200, 1000, (HOURS, 1))
    forecast[480:504, 0] = [300, 900] * 12
    actual = forecast * (1 + 0.05 * noise(1, HOURS))
    spread = deviation(system_levels(profile("load", table(actual), table(forecast))))
    assert_allclose([spread[::2].mean(), spread[1::2].mean()], [15, 45], rtol=0.2)


@pytest.mark.parametrize("given", [False, True], ids=["fitted", "given"])
@pytest.mark.parametrize("correlation", [-0.8, 0, 1])
def test_levels_come_from_joint_errors(given, correlation):
    first = noise(0, HOURS)
    second = correlation * first + np.sqrt(1 - correlation**2) * noise(1, HOURS)
    normal = band(flat(500), dict(zip(PERCENTILES, 20 * NORMAL, strict=True)))
    known = {"percentiles": normal} if given else {"forecast": flat(500)}
    levels = system_levels(
        profile("load", flat(500) + 20 * first, flat(500)),
        profile("wind", flat(500) - 20 * second, capacity=1000, **known),
    )
    assert deviation(levels).mean() == pytest.approx(20 * np.sqrt(2 + 2 * correlation), rel=0.08)


def test_shares_are_contributions_to_the_variance():
    actual = flat(1000, 2) + [10, 20] * noise(0, HOURS, 2)
    levels = system_levels(profile("load", actual, flat(1000, 2), split=(0.75, 0.25)))
    assert_allclose(levels.shares.mean(axis=0), [0.15, 0.05, 0.6, 0.2], atol=0.02)


def test_members_of_one_column_miss_together():
    source = forecasts(*mixed()[:1])
    names = source.members["name"]
    assets = source.levels(START, END, names).levels
    columns = source.levels(START, END, names.str.split().str[1]).levels
    assert_allclose(assets[:, :, :4].sum(axis=2), columns[:, :, 0])


def test_a_member_with_little_room_hands_its_share_on():
    # Both can rise by 30 MW, but the first can fall by only 3.
    centre = table(np.tile([3, 500], (24, 1)))
    given = band(centre, {10: -30, 50: 0, 90: 30}).clip(0)
    source = profile("wind", centre, capacity=1000, percentiles=given)
    levels = system_levels(source, start=FIRST, percentiles=(10, 50, 90))
    fall = (levels.probabilities @ levels.levels - levels.levels[:, 0])[:, 0]
    assert fall.min() > 35
    assert_allclose(levels.shares[:, 0] * fall, 0.3 * 0 + 0.4 * 3 + 0.3 * 33)


@pytest.mark.parametrize(
    ("capacity", "expected"), [(200, [70, 96, 100, 104, 110]), (None, [-110, -104, -100, -96, -70])]
)
def test_one_member_reproduces_its_percentiles_without_history(capacity, expected):
    centre = flat(100, hours=24)
    given = band(centre, {10: -30, 30: -4, 50: 0, 70: 4, 90: 10})
    source = profile("p", centre, capacity=capacity, percentiles=given)
    levels = system_levels(source, start=FIRST, percentiles=(10, 30, 50, 70, 90))
    assert_allclose(levels.levels[:, :, 0], np.tile(expected, (24, 1)))


def test_fewer_levels_keep_their_spacing_and_the_mean_of_the_stated_percentiles():
    """The five percentiles average 96 MW. Alone, 70, 100 and 104 would average 92.6 MW."""
    centre = flat(100, hours=24)
    given = band(centre, {10: -30, 30: -4, 50: 0, 70: 4, 90: 10})
    source = profile("p", centre, capacity=200, percentiles=given)
    levels = system_levels(source, start=FIRST, percentiles=(10, 50, 70))
    assert_allclose(levels.levels[:, :, 0], np.tile([73.4, 103.4, 107.4], (24, 1)))


def test_a_point_forecast_stands_in_for_a_missing_median():
    centre = flat(100, hours=24)
    source = profile(
        "p", centre, centre + 5, capacity=200, percentiles=band(centre, {10: -9, 90: 9})
    )
    levels = system_levels(source, start=FIRST, percentiles=(10, 50, 90))
    assert_allclose(levels.levels[0, :, 0], [91, 105, 109])


def test_percentiles_are_interpolated_and_extended_as_a_normal_distribution():
    centre = flat(100, hours=24)
    given = band(centre, {25: 10 * norm.ppf(0.25), 75: 10 * norm.ppf(0.75)})
    levels = system_levels(profile("p", centre, capacity=200, percentiles=given), start=FIRST)
    assert_allclose(levels.levels[0, :, 0], 100 + 10 * NORMAL)


def test_without_history_sites_are_half_correlated_and_profiles_independent():
    centre = flat(500, 2, hours=24)
    given = band(centre, dict(zip(PERCENTILES, 10 * NORMAL, strict=True)))
    profiles = [profile(name, centre, capacity=1000, percentiles=given) for name in "ab"]
    assert_allclose(deviation(system_levels(*profiles, start=FIRST)), 10 * np.sqrt(6), rtol=0.06)


def test_pools_are_matched_to_members_by_index():
    source = forecasts(*mixed())
    names = source.members["name"]
    shuffled = source.levels(START, END, names.sample(frac=1, random_state=0))
    assert shuffled.members["pool"].tolist() == shuffled.members["name"].tolist()
    assert shuffled.pools.equals(pd.Index(names[source.members["uncertain"]]))

import numpy as np
import pandas as pd
import pytest
from forecasts.made_profiles import FIRST, HOUR, forecasts, noise, profile, table
from small import OFF, one_bus, unit

import flexplugin as fp
from flexplugin.errors import InputError

QUARTER = HOUR / 4


def issues(rows, step=HOUR):
    """{hours from FIRST to the issue: (hours to its first time, MW...)}"""
    parts = {
        FIRST + at * HOUR: table(mw, step, FIRST + first * HOUR)
        for at, (first, *mw) in rows.items()
    }
    return pd.concat(parts)


def outlook(intraday, step=HOUR, **keys):
    other = profile("other", table([5] * 12), table([5] * 12))
    load = profile("load", table([100] * 12), table([100] * 12), intraday=intraday, **keys)
    return forecasts(other, load).outlook(FIRST, FIRST + 12 * HOUR, step)


def test_an_update_takes_the_latest_issue_that_has_come():
    seen = outlook(issues({-5: (0, 10, 11, 12, 13, 14), 1: (2, 22, 23), 1.5: (3, 33)}))
    assert list(seen.update(0, 6)[:, 1]) == [100, 11, 12, 13, 14, 100]
    assert list(seen.update(1, 6)[:, 1]) == [100, 22, 23, 14, 100]
    assert list(seen.update(2, 6)[:, 1]) == [100, 33, 14, 100]
    assert (seen.update(0, 6)[:, 0] == 5).all() and (seen.central[:, 1] == 100).all()


def test_issues_are_held_or_averaged_to_the_step():
    hourly = outlook(issues({0: (0, 10, 20)}), QUARTER)
    assert list(hourly.update(0, 9)[:, 1]) == [100, 10, 10, 10, 20, 20, 20, 20, 100]
    quarters = outlook(issues({0: (1, 10, 20, 30, 40, 50)}, QUARTER))
    assert list(quarters.update(0, 3)[:, 1]) == [100, 25, 100]


def test_no_update_depends_on_an_issue_from_its_future():
    rows = {at / 3: (at // 3, *(100 + 20 * noise(at, 4)[:, 0])) for at in range(24)}
    seen = outlook(issues(rows), QUARTER, interpolate=True)
    for now in range(0, 30, 3):
        past = {at: row for at, row in rows.items() if at <= now / 4 + 1e-9}
        blind = outlook(issues(past), QUARTER, interpolate=True)
        np.testing.assert_array_equal(seen.update(now, now + 12), blind.update(now, now + 12))
        assert (seen.update(now, now + 8)[1:, 1] != 100).all()


def test_foresight_and_draws_do_without_the_issues():
    seen = outlook(issues({0: (0, 10, 11, 12)}))
    assert list(seen.foreseen().update(0, 3)[:, 1]) == [100, 100, 100]
    drawn = seen.turning_out(seen.actual + 50)
    assert drawn.update(0, 3)[:, 1] == pytest.approx([150, 100 + 50 * 0.94, 100 + 50 * 0.84])


def test_faulty_issues_are_refused():
    sound = issues({0: (0, 1, 2, 3, 4), 1: (1, 1, 2)})
    for intraday, message in (
        (sound.drop(sound.index[1]), "equal steps"),
        (sound[::-1], "sorted index"),
        (sound.mask(sound == 3), "no value"),
    ):
        with pytest.raises(InputError, match=message):
            outlook(intraday)


@pytest.mark.slow
def test_a_timely_issue_starts_a_unit_that_needs_notice():
    """Load jumps to 150 MW at 03:00. The peaker needs 90 minutes, so only a warning helps."""
    peaker = unit(50, **OFF, start_time=1.5, p_min_pu=0.1, stand_by_cost=10)
    network = one_bus([80] * 24, A=unit(10), B=peaker)
    forecast = pd.DataFrame({network.loads.index[0]: 80.0}, network.snapshots.rename("time"))
    actual = forecast.mask(forecast.index.to_frame().to_numpy() == forecast.index[3], 150)

    def lost(issue_hour, cases):
        intraday = pd.concat({actual.index[issue_hour]: actual[3:6]}, names=["issue"])
        entry = {"component": "Load", "actual": actual, "forecast": forecast, "intraday": intraday}
        study = fp.Study(network, series=[entry], real_time={"step": "1h", "fast_start_time": "2h"})
        return list(fp.simulate(study, cases=cases, workers=1).summary()["shed_mwh"])

    assert lost(2, ["bau"]) == pytest.approx([0])
    assert lost(3, ["perfect", "bau"]) == pytest.approx([0, 50])

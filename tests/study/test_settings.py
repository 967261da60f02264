import subprocess
import sys
from datetime import date, timedelta

import pandas as pd
import pytest

from flexplugin.errors import InputError
from flexplugin.inputs.study.days import parse_days
from flexplugin.inputs.study.keys import checked
from flexplugin.inputs.study.settings import Settings


def real_time(**keys):
    return checked(Settings, {"real_time": keys}).real_time


@pytest.mark.parametrize(
    ("text", "minutes"),
    [("36h", 2160), ("5 Min", 5), ("1h30min", 90), ("0.5h", 30), ("0h", 0), ("2 days", 2880)],
)
def test_durations(text, minutes):
    assert real_time(lookahead=text).lookahead == timedelta(minutes=minutes)


@pytest.mark.parametrize(("step", "minutes"), [("5min", 15), ("10min", 20), ("1h", 60)])
def test_the_commitment_step_is_raised_to_a_multiple_of_the_step(step, minutes):
    assert real_time(step=step).commitment_step == timedelta(minutes=minutes)


def test_settings_read_back_from_json():
    settings = Settings(
        real_time={"fast_start_time": "90s"}, virtual_bids=[{"bus": 7, "mw": 1, "price": 2}]
    )
    assert settings.model_dump(mode="json")["day_ahead"]["horizon"] == "36h"
    assert Settings.model_validate_json(settings.model_dump_json()) == settings


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"real_time": {"step": 5}}, 'real_time.step: 5 has no unit. Write "5h" or "5min"'),
        ({"real_time": {"step": "7min"}}, "real_time.step: .*divide an hour"),
        ({"real_time": {"step": "0min"}}, "real_time.step: .*divide an hour"),
        ({"real_time": {"lookahead": "-1h"}}, "lookahead: must not be negative"),
        ({"real_time": {"lookahead": "1 month"}}, "not a length of time"),
        ({"real_time": {"setp": "5min"}}, "'real_time.setp'. Did you mean 'step'"),
        ({"real_time": "5min"}, "real_time must be a table of keys"),
        ({"day_ahead": {"horizon": "12h"}}, "24h or more"),
        ({"day_ahead": {"horizon": "24.5h"}}, "whole hours"),
        ({"gap": 0.1}, r"belongs under \[solver\]"),
        ({"step": "1h"}, r"belongs under \[real_time\]"),
        ({"zone": "UTC"}, "Did you mean 'timezone'"),
        ({"solver": {"timezone": "UTC"}}, "belongs at the top"),
        ({"solver": {"gap": -1}}, "solver.gap must be greater than or equal to 0, not -1"),
        ({"penalties": {"lost_load": True}}, "lost_load: needs a value"),
        ({"penalties": {"lost_load": float("nan")}}, "lost_load must be a finite number"),
        ({"timezone": "America/Chicgo"}, "Did you mean 'America/Chicago'"),
        ({"cases": ["prefect"]}, "Did you mean 'perfect'"),
        ({"cases": []}, "at least one"),
        ({"flexibility": {"percentiles": [90, 10]}}, "rising"),
        ({"flexibility": {"percentiles": [50]}}, "two or more"),
        ({"flexibility": {"percentiles": [0.1, 0.9]}}, "from 0 to 100"),
        ({"virtual_bids": [{"bus": "a", "mw": 1}]}, r"virtual_bids\[1\].price is missing"),
        ({"virtual_bids": [{"buss": "a"}]}, "Did you mean 'bus'"),
    ],
)
def test_a_wrong_key_is_named_with_its_mend(keys, message):
    with pytest.raises(InputError, match=message):
        checked(Settings, keys)


JULY = [date(2018, 7, day) for day in (1, 2, 3)]


@pytest.mark.parametrize(
    ("value", "days"),
    [
        (None, None),
        (6, 6),
        ("6", 6),
        (["6"], 6),
        ("3x2", (3, 2)),
        ([3, 2], (3, 2)),
        (JULY[0], JULY[:1]),
        ("2018-07-01/2018-07-03", JULY),
        ("2018-07-03, 2018-07-01/2018-07-02", JULY),
        ([JULY[2], "2018-07-01/2018-07-03"], JULY),
        (pd.date_range("2018-07-01", periods=3), JULY),
        (pd.date_range("2018-07-01", periods=3).to_numpy(), JULY),
    ],
)
def test_days(value, days):
    assert parse_days(value) == days


@pytest.mark.parametrize(
    "value", [0, "3x0", True, 2.5, [], "01/02/2018", "2018-02-30", "2018-07-03/2018-07-01"]
)
def test_wrong_days(value):
    with pytest.raises(InputError, match=r"^days"):
        parse_days(value)


@pytest.mark.slow
def test_settings_import_without_pypsa():
    code = "import sys, flexplugin.inputs.study.settings; sys.exit('pypsa' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0

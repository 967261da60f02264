"""runs/participants.py, on the wind farm's example, whose effects follow by hand."""

import pandas as pd
import pytest
from participants.example import LOW, series, study
from scripts import checks, imported, numbers, run_file
from small import near, two_buses, unit
from studies import DAY, InMemory, quietly

pytestmark = pytest.mark.slow


def printed(capsys, folder, given, part, *arguments):
    given.to_file(folder / "study.toml")
    with quietly():
        run_file(
            "participants.py", part, folder, "--out", folder / "out", "--workers", 1, *arguments
        )
    return capsys.readouterr().out


@checks("participants.py")
def test_traders(tmp_path, capsys):
    """In the day's one hour, they raise the day-ahead price by 9 and leave real time as it is."""
    out = printed(capsys, tmp_path, study(), "traders", "--budget", "1s", "--step", "1h")
    without, (gap, _, _, change, *_) = numbers(out, "bau")[0], numbers(out, "traders")
    near([change, gap - without], [-9 / 24] * 2, 0.011)
    assert numbers(out, "Hourly gap that the traders expect, $/MWh:") == [0]
    assert numbers(out, "Audit findings:") == [0]


def test_the_meter_earns_the_mean_gap():
    with quietly():
        results = InMemory(imported("participants.py").with_meter(study([LOW] * 24, cases=["bau"])))
    near(results.settlement("bau", DAY).profit.sel(participant="meter"), 50 - 20)


@checks("participants.py")
def test_others(tmp_path, capsys):
    """An hour of each of two days. The line is full, so the prices are 10 and 50."""
    units = {"cheap": unit(10, 200, bus="far", flexible=False), "farm": unit(0, carrier="wind")}
    n = two_buses(150, 40, **units, dear=unit(50, 200, committable=True))
    n.add("Load", "village", bus="far", p_set=50)
    farm = series("farm", [LOW, LOW])
    times = farm["actual"].index + pd.Timedelta(hours=23)
    farm |= {"actual": farm["actual"].set_axis(times)}
    farm |= {"forecast": farm["forecast"].assign_coords(time=times)}
    days = "--days", f"{DAY},2030-01-02", "--draws", 1
    out = printed(capsys, tmp_path, study(n=n, series=[farm]), "others", *days)

    assert "The bottleneck is line, of 40 MW from far to bus." in out
    for label, effect in {
        "wind pays at most 30 $/MWh, bought_mwh": -40,  # less than every strike
        "and is risk averse, bought_mwh": 20,  # it bids 30 x (0.5 + 0.5 / 0.3) = 65
        "or a fund sells to it, financial_mwh": 40,
        "mitigation, mitigated_hours": 1,
        "an owner marks up, load_payment": 150 * 0.2 * 50 / 1e3,
        "mitigation, load_payment": -150 * 0.2 * 50 / 1e3,
        "zonal prices, moved_among_loads": 150 * (50 - 40) / 1e3,
    }.items():
        near(numbers(out, f"{label}:"), [effect, 0])
    assert numbers(out, "Audit findings:") == [0]

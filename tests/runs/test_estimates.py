"""The comparison's estimates, on two short days whose costs are worked out by hand."""

import pytest
from estimate.test_estimate import BEYOND, midnight
from scripts import checks, numbers, run_file

import flexplugin as fp

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:The data cover only part")]


def run(name, study, out, monkeypatch):
    monkeypatch.setattr(fp.Study, "from_file", lambda source: study)
    run_file("estimates.py", name, "--budget", "0s", "--workers", 1, "--out", out)
    return fp.open_results(out)


@checks("estimates.py")
def test_the_benchmarks(tmp_path, capsys, monkeypatch):
    results = run("benchmarks", midnight(), tmp_path, monkeypatch)
    assert {*results.cases} == {"bau", "reserve", "fa", "cautious", "stochastic", "perfect"}
    by_kind, _, shares = capsys.readouterr().out.partition("kind, $")[2].partition("The share")
    assert numbers(by_kind, "all  perfect")[0] == pytest.approx(-9 * BEYOND / 2, rel=0.2)
    # Under the basic rules no RUC runs, so caution changes nothing.
    assert numbers(shares, "cautious") == [0, 0, 0]


def test_texas_stands_for_all_days_and_not_those_listed(tmp_path, monkeypatch):
    results = run("texas", midnight(days=["2030-01-01"]), tmp_path, monkeypatch)
    assert results.effort()["days"] == 2

"""Whole estimates, on a system whose expected costs are worked out by hand."""

import shutil
from functools import partial

import numpy as np
import pandas as pd
import pypsa
import pytest
from forecasts.made_profiles import band
from scipy.stats import norm
from small import OFF, one_bus, unit
from typer.testing import CliRunner

import flexplugin as fp
from flexplugin.api import sampling
from flexplugin.cli.main import app
from flexplugin.simulation.running import runner
from flexplugin.simulation.running.metering import Meter, metered

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:The data cover only part")]
QUICK = {"workers": 1, "audit": False, "report": False}
SPREAD = 10  # MW
BEYOND = 4 * SPREAD * (norm.pdf(1.5) - 1.5 * norm.sf(1.5))  # MWh above 115 MW, expected


class Headroom(fp.Product):
    """Keeps 40 MW spare day ahead, which commits the slow unit."""

    def define(self, model, headroom):
        held = model.add_variables(0, coords=model["Generator-p"].coords, name="held")
        headroom.claim("up", held, response_time=1)
        model.add_constraints(held.sum("name") >= 40, name="enough")


CASES = ["bau", fp.Case("safe", products=[Headroom()])]


def midnight(**keys):
    """Two hours on each side of a midnight, so two days that take little to solve."""
    times = pd.date_range("2030-01-01 22:00", periods=4, freq="h", name="time")
    load = pd.DataFrame({"load": 100.0}, times)
    levels = {p: SPREAD * norm.ppf(p / 100) for p in (0.1, 1, 5, 15, 30, 50, 70, 85, 95, 99, 99.9)}
    series = [{"component": "Load", "actual": load, "forecast": band(load, levels)}]
    network = one_bus(100, base=unit(10, 115), slow=unit(20, 60, **OFF, stand_by_cost=50))
    network.generators["carrier"] = ["coal", "gas"]
    own = {"real_time": {"step": "1h", "lookahead": "0h"}, "rules": "basic", "solver": {"gap": 0}}
    return fp.Study(network, series=series, **own | {"cases": CASES} | keys)


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    rounds = []
    out = tmp_path_factory.mktemp("estimate")
    return fp.estimate(
        midnight(), precision=0.9, out=out, workers=1, on_round=rounds.append
    ), rounds


@pytest.fixture
def copy(done, tmp_path):
    return shutil.copytree(done[0].path, tmp_path / "copy")


@pytest.fixture
def solved(monkeypatch):
    """The tasks that this process runs."""
    calls = []

    def spy(function, inputs, case, *rest):
        calls.append((function.__name__, case.name))
        return function(inputs, case, *rest)

    for module, name in ((runner, "run_day"), (sampling, "run_draw")):
        monkeypatch.setattr(module, name, partial(spy, getattr(module, name)))
    return calls


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.expected(), other.expected(), check_exact=True)
    pd.testing.assert_frame_equal(one.compare(), other.compare(), check_exact=True)


def test_it_finds_the_hand_values_of_a_users_product(done):
    results, rounds = done
    table, expected = fp.open_results(results.path).compare(), results.expected()
    assert (
        table.at["safe", "saving_low"]
        < (9000 - 20) * BEYOND - 200
        < table.at["safe", "saving_high"]
    )
    assert table.at["safe", "saving_low"] > 0
    low, high = table.loc["safe", ["mean_cost_low", "mean_cost_high"]]
    assert 4100 < low < 4200 + 10 * BEYOND < high < 4300
    assert (
        expected.at[("bau", "shed_mwh"), "low"] < BEYOND < expected.at[("bau", "shed_mwh"), "high"]
    )
    causes = table.filter(regex="saving_(?!low|high)").sum(axis=1)
    assert causes.tolist() == pytest.approx(table["mean_saving"].tolist())
    profits = expected["mean"].unstack().filter(like="profit_")
    assert {"profit_coal", "profit_gas", "profit_load"} <= {*profits}
    assert profits.loc["safe"].sum() == pytest.approx(-4200, rel=0.05)
    assert results.compare("safe").at["bau", "saving_high"] == -table.at["safe", "saving_low"]
    assert results._findings.empty
    assert [each["replays"].iloc[0] for each in rounds] == [16, 24]
    assert rounds[-1]["mean_saving"].tolist() == table["mean_saving"].tolist()


def test_it_gives_the_share_of_a_perfect_forecasts_saving(copy):
    """With foresight, the slow unit costs its $50 only in the hours that need it."""
    results = fp.estimate(midnight(), cases=[*CASES, "perfect"], budget="0s", out=copy, **QUICK)
    shed = (9000 - 20) * BEYOND
    share, low, high = results.captured("perfect").loc["safe"]
    assert 0.9 < low < (shed - 200) / (shed - 200 * norm.sf(1.5)) < high < 1
    assert results.captured("safe").at["perfect", "share"] == pytest.approx(1 / share)
    with pytest.raises(fp.InputError, match="The benchmark 'fa' is not among"):
        results.captured("fa")
    with pytest.raises(fp.InputError, match="'safe' is the baseline"):
        results.captured("safe", "safe")


def test_it_says_what_plain_sampling_would_take(done):
    effort, table = done[0].effort(), done[0].compare()
    assert effort[["days", "replays"]].tolist() == [2, 24]
    assert effort["speedup"] == effort["plain_seconds"] / effort["seconds"]
    # A day's saving is 8,980 for each MWh above 115 MW. Its two hours miss together, or nearly.
    square = SPREAD**2 * ((1 + 1.5**2) * norm.sf(1.5) - 1.5 * norm.pdf(1.5))
    deviation = 2 * 8980 * np.sqrt(square - (BEYOND / 4) ** 2)
    margin = table.at["safe", "saving_high"] - table.at["safe", "mean_saving"]
    assert effort["plain_draws"] == pytest.approx((1.96 * 2 * deviation / margin) ** 2, rel=0.35)
    assert "plain sampling" in (done[0].path / "report.html").read_text("utf-8")


def test_the_report_leads_with_the_estimate(done):
    results, rounds = done
    page = (results.path / "report.html").read_text("utf-8")
    saving = results.compare().at["safe", "mean_saving"]
    assert f"<h1>Over 2 days, safe costs ${saving:,.0f} \N{PLUS-MINUS SIGN}" in page
    assert "From the cheapest to the dearest: safe, business as usual." in page
    assert "This could not be drawn" not in page
    by_kind, by_round = fp.Report(results).plot_estimate().data
    assert by_kind.y == pytest.approx(by_round.y[-1:])
    assert by_round.x == (16, 24)
    assert by_round.y[0] / by_round.y[1] == pytest.approx(rounds[0]["mean_saving"]["safe"] / saving)


def test_an_interrupted_estimate_resumes_on_a_cluster_to_the_same_bits(done, tmp_path):
    from distributed import Client

    def interrupt(count, total):
        if count == 39:  # within the second round, of 53 tasks in all
            raise KeyboardInterrupt

    study, counts = midnight(), []
    keys = {"precision": 0.9, "out": tmp_path, "audit": False, "report": False}
    with pytest.raises(KeyboardInterrupt):
        fp.estimate(study, workers=1, progress=interrupt, **keys)
    so_far = fp.open_results(tmp_path).compare()["mean_saving"]
    assert so_far.tolist() == done[1][0]["mean_saving"].tolist()
    cluster = {"processes": False, "n_workers": 2, "threads_per_worker": 1}
    local = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(**cluster, **local, set_as_default=False) as client:
        results = fp.estimate(study, scheduler=client, progress=lambda *n: counts.append(n), **keys)
    assert_same(results, done[0])
    assert counts[-1] == (14, 14)


def test_a_workers_time_counts_once():
    meter, (_, here, _) = Meter(), metered(abs, 0)
    meter.count(here, 1e6)
    meter.count(("another host", here[1]), 1e4)
    assert meter.lap() == pytest.approx(1e4, rel=0.01)
    assert meter.lap() < 100


def test_only_what_is_missing_is_solved(done, copy, solved):
    assert_same(fp.estimate(midnight(), precision=0.9, out=copy, **QUICK), done[0])
    assert not solved
    assert (copy / "report.html").exists()

    (copy / "safe/replays/2030-01-02.nc").write_bytes(b"damaged")
    assert_same(fp.estimate(midnight(), precision=0.9, out=copy, **QUICK), done[0])
    assert solved == [("run_draw", "safe")] * 12

    solved.clear()
    more = fp.estimate(midnight(), cases=[*CASES, "perfect"], precision=0.9, out=copy, **QUICK)
    assert {case for _, case in solved} == {"perfect"}
    assert more.compare().at["safe", "mean_saving"] == done[0].compare().at["safe", "mean_saving"]


def test_a_folder_is_not_mixed_or_lost(done, copy):
    for call, keys, words in (
        (fp.estimate, {"seed": 1}, "other inputs, days or seed"),
        (fp.estimate, {"days": "2030-01-02"}, "other inputs, days or seed"),
        (fp.estimate, {"cases": ["bau"]}, "also holds 'safe'"),
        (fp.simulate, {}, "holds an estimate"),
    ):
        with pytest.raises(fp.InputError, match=words):
            call(midnight(), out=copy, **keys, **QUICK)
    assert_same(fp.open_results(copy), done[0])

    plain = fp.simulate(midnight(), cases=["bau"], out=copy, overwrite=True, **QUICK)
    assert "mean_cost" not in plain.compare()
    assert not [*copy.glob("*/replays"), *copy.glob("estimate.json")]
    with pytest.raises(fp.InputError, match="holds no estimate"):
        plain.expected()
    with pytest.raises(fp.InputError, match="a run that is no estimate"):
        fp.estimate(midnight(), out=copy, **QUICK)


def test_a_replay_that_fails_stops_the_estimate(monkeypatch, tmp_path):
    def fail(*_):
        raise fp.SolveError("No luck.")

    monkeypatch.setattr(sampling, "run_draw", fail)
    with pytest.raises(fp.SolveError, match=r"(?s)In draw \d+: No luck.*would be biased"):
        fp.estimate(midnight(), cases=["bau"], days="2030-01-01", out=tmp_path, **QUICK)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        *(({"precision": value}, "precision is") for value in (0, 5, "fine", None, np.nan)),
        ({"budget": 30}, "budget: 30 has no unit"),
        ({"days": 6}, "chooses its own days"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_arguments_are_named(done, keys, words):
    with pytest.raises(fp.InputError, match=words):
        fp.estimate(done[0].study(), **keys)


def test_the_command_says_what_a_ranking_would_cost(tmp_path):
    twin = fp.Case("twin", virtual_bids=[{"bus": "bus", "mw": -20, "price": 100}])
    study = midnight(cases=["bau", twin, fp.Case("same")]).to_file(tmp_path / "study")
    arguments = ["estimate", str(study), "--budget", "0s", "--days", "2030-01-01", "--no-audit"]
    arguments += ["--no-report", "--workers", "1", "--out", str(tmp_path / "out")]
    ended = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert ended.exit_code == 0
    assert "After 1 day, 8 replays" in ended.output
    assert "support no ranking of all the cases" in ended.output
    assert "So far, bau and same cost the same." in ended.output
    assert "Its budget is spent" in ended.output
    assert "For the same margin, plain sampling" in ended.output


def test_a_study_without_dates_or_errors_has_its_cost_and_no_doubt():
    keys = {"real_time": {"step": "1h", "lookahead": "0h"}, "rules": "basic", "cases": ["bau"]}
    network = pypsa.Network(ignore_standard_types=True)
    network.add("Bus", "bus")
    network.add("Load", "load", bus="bus", p_set=100)
    network.add("Generator", "base", bus="bus", **unit(10, 115))
    study = fp.Study(network, days="2030-01-01", **keys)
    table = fp.estimate(study, budget="0s", **QUICK).compare()
    assert table.loc["bau", ["mean_cost_low", "mean_cost_high"]].tolist() == pytest.approx(
        [24_000] * 2
    )


def test_the_tables_have_the_estimates_baseline():
    keys = {"days": "2030-01-01", "budget": "0s", **QUICK}
    results = fp.estimate(midnight(cases=["perfect", fp.Case("mine")]), **keys)
    assert results.compare().at["mine", "mean_saving"] == 0
    assert results.expected().at[("perfect", "total_cost"), "change"] < 0


def test_a_sweep_estimates_each_point(tmp_path):
    study, keys = midnight(cases=["bau"]), {"days": "2030-01-01", "budget": "0s", **QUICK}
    table = fp.sweep(study, {"error_scale": [0, 1]}, out=tmp_path, **keys)
    assert table.loc[0, ["mean_cost_low", "mean_cost_high"]].tolist() == pytest.approx([2000] * 2)
    assert table.at[1, "mean_cost"] == pytest.approx(2000 + 8990 * BEYOND / 2, rel=0.3)
    with pytest.raises(fp.InputError, match="'draws' would have no effect"):
        fp.sweep(study, {"error_scale": [1]}, draws=2, **keys)


def test_resampling_holds_the_estimate_against_the_mean_of_the_stored_draws():
    results = fp.simulate(midnight(cases=["bau"]), draws=6, **QUICK)
    trials = fp.resample_estimate(results, seeds=range(3), budget=0)
    assert trials["truth"].tolist() == pytest.approx([results.compare().at["bau", "mean_cost"]] * 3)
    assert trials["estimate"].nunique() == 3
    assert trials["estimate"].tolist() == pytest.approx(trials["truth"].tolist(), rel=0.2)

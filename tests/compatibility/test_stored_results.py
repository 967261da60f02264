"""A folder of format version 1 must open, with the values that it had when it was written."""

import json
import shutil
import warnings

import pandas as pd
import pytest
import xarray as xr
from compatibility.make import EXPECTED, GROUPS, RESULTS, STUDY, TABLES, described
from small import near

import flexplugin as fp

CASES, DAYS = ["perfect", "bau", "reserve", "fa"], ["2025-06-02", "2025-06-03"]
SUMMARY = pd.read_csv(EXPECTED / "summary.csv", index_col=["date", "case"])


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return fp.open_results(shutil.copytree(RESULTS, tmp_path_factory.mktemp("old") / "results"))


@pytest.fixture(scope="module")
def study(results):
    return results.study()


def read(results, case, day, group):
    if group == "final_state":  # it has no method of its own
        path = results.path / case / f"{day}.nc"
        return xr.load_dataset(path, group=group, decode_timedelta=False)
    return getattr(results, group)(case, day)


def test_its_cases_and_days(results):
    assert results.cases == CASES and list(map(str, results.dates)) == DAYS


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_every_variable(results, case):
    found = {group: described([read(results, case, d, group) for d in DAYS]) for group in GROUPS}
    lines = map(json.loads, (EXPECTED / "variables.jsonl").read_text("utf-8").splitlines())
    stored = [line[1:] for line in lines if line[0] == case]
    assert {group for group, *_ in stored} == set(GROUPS)
    for group, name, *held in stored:
        expected = [pytest.approx(x, rel=1e-9, abs=1e-4) if type(x) is float else x for x in held]
        assert found[group].get(name) == expected, (group, name)


@pytest.mark.parametrize("name", TABLES)
def test_its_tables(results, name):
    """A later release may add columns."""
    table = TABLES[name](results)
    stored = pd.read_csv(EXPECTED / f"{name}.csv", index_col=table.index.names)
    labels = [each.index.to_frame().astype(str).to_numpy().tolist() for each in (table, stored)]
    assert labels[0] == labels[1]
    for column in stored:
        expected = pytest.approx(stored[column].tolist(), rel=1e-8, abs=1e-5, nan_ok=True)
        assert table[column].tolist() == expected, column


@pytest.mark.slow
def test_its_study_is_that_of_the_study_file(study):
    written = fp.Study.from_file(STUDY)
    assert (study.name, study.days, study.settings) == (
        written.name,
        written.days,
        written.settings,
    )
    for kind, size in {"Generator": "p_nom", "Line": "s_nom", "Link": "p_nom"}.items():
        stored, given = (each.network.components[kind].static[size] for each in (study, written))
        assert stored.to_dict() == given.to_dict()
    assert study.network.storage_units.at["battery", "efficiency_store"] == 0.9
    assert study.network.generators.at["peaker", "start_time"] == 0.2
    for stored, given in zip(study.profiles, written.profiles, strict=True):
        for name in ("name", "component", "error", "interpolate"):
            assert getattr(stored, name) == getattr(given, name)
        assert list(stored.actual.index) == list(given.actual.index)
        for name in ("actual", "forecast", "percentiles", "intraday"):
            if getattr(given, name) is not None:
                near(getattr(stored, name), getattr(given, name))
    (portfolio,) = study.portfolios
    assert (portfolio.name, portfolio.bus, portfolio.calls) == ("batteries", "town", 6)
    near(portfolio.dependable, written.portfolios[0].dependable, 1e-3)


@pytest.mark.slow
def test_its_audit_is_clean(results):
    findings = results.audit()
    assert findings.empty, findings.to_string()


@pytest.mark.slow
def test_it_goes_back_to_pypsa(results):
    n, stored = results.to_pypsa("fa", DAYS[1]), SUMMARY.loc[DAYS[1], "fa"]
    near(n.objective, stored["production_cost"] + stored["penalty_cost"], 1e-3)
    near(n.loads_t.p_set.sum().sum() / 2, stored["load_mwh"], 1e-3)
    near(n.buses_t.marginal_price[n.buses.index], results.real_time("fa", DAYS[1]).lmp)


@pytest.mark.slow
def test_it_goes_to_pandapower(results):
    pytest.importorskip("pandapower", reason="needs the pandapower extra")
    flow = results.power_flow("fa", f"{DAYS[0]} 12:00")
    near(flow.branches["p"], flow.branches["dc_flow"], 0.1)  # its lines have no resistance
    assert "batteries" in set(flow.net.sgen["name"])  # it holds no voltage


@pytest.mark.slow
def test_its_report(results, tmp_path):
    report = fp.Report(results)
    with warnings.catch_warnings():
        warnings.simplefilter("error", fp.FlexpluginWarning)  # a figure that fails warns
        page = report.write(tmp_path / "report.html", audit=False).read_text("utf-8")
    assert all(day in page for day in DAYS)
    bars = next(bars for bars in report.plot_cost_by_day().data if bars.name == "Business as usual")
    near(bars.y, SUMMARY["total_cost"].xs("bau", level="case") / 1000, 1e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Stored days were solved with other versions")
def test_a_run_resumes_it_and_solves_nothing(study, tmp_path):
    folder, tasks = shutil.copytree(RESULTS, tmp_path / "results"), []
    days = pd.DataFrame({"date": DAYS, "weight": [3, 1], "merit_order_cost": [60_000, 70_000]})
    quick = {"workers": 1, "audit": False, "report": False}
    fp.simulate(study, days=days, out=folder, progress=lambda *count: tasks.append(count), **quick)
    assert tasks == [(0, 0)]

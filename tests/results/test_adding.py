"""Cases, days and draws are added to a finished folder, and what it holds stays."""

import json
import shutil

import netCDF4
import pandas as pd
import pytest
from compatibility.make import RESULTS
from running.mishaps import assert_same, spy, stored, town
from small import near

import flexplugin as fp

pytestmark = pytest.mark.slow
STUDY = town(3)
DAYS = [f"2030-01-0{day}" for day in (2, 3, 4)]
TWIN = fp.Case("twin", base="fa", flexibility={"percentiles": [10, 50, 90]})


def run(out, study=STUDY, **arguments):
    return fp.simulate(
        study, out=out, **{"workers": 1, "audit": False, "report": False} | arguments
    )


def contents(folder):
    return {path: path.read_bytes() for path in folder.glob("*/2*.nc")}


@pytest.fixture(scope="module")
def middle(tmp_path_factory):
    return run(tmp_path_factory.mktemp("middle"), days=DAYS[1:2], cases=["bau", TWIN]).path


@pytest.fixture
def folder(middle, tmp_path):
    return shutil.copytree(middle, tmp_path / "copy")


def test_a_later_day_follows_on_and_an_earlier_one_stands_alone(folder, monkeypatch):
    before, calls = contents(folder), spy(monkeypatch)
    results = run(folder, days=[DAYS[0], DAYS[2]])
    assert calls == ["warm-up 1", "bau 2", "bau 4"]
    assert before.items() <= contents(folder).items()
    assert list(map(str, results.dates)) == DAYS and results.audit().empty
    near(results.real_time("bau", DAYS[2]).initial_p, results.real_time("bau", DAYS[1]).p[-1])


def test_draws_are_added_as_if_they_had_been_there(folder, tmp_path, monkeypatch):
    keys = {"days": DAYS[1:2], "cases": ["bau", TWIN]}
    run(tmp_path / "whole", draws=2, **keys)
    calls, counts = spy(monkeypatch), []
    for draws in (1, 2):
        results = run(folder, draws=draws, progress=lambda *count: counts.append(count), **keys)
    assert calls == [] and counts == [(0, 2), (1, 2), (2, 2)] * 2
    assert_same(folder, tmp_path / "whole")
    assert results.audit().empty


def test_a_new_case_gets_the_draws_that_the_folder_has(folder):
    run(folder, days=DAYS[1:2], draws=1)
    with pytest.warns(fp.FlexpluginWarning, match="'twin' has days with under 1 draws"):
        assert "mean_cost" not in fp.open_results(folder).compare()
    results = run(folder, days=DAYS[1:2], cases=[fp.Case("again")])
    assert results.cases == ["bau", "twin", "again"]
    assert results.draws("again", DAYS[1]).equals(results.draws("bau", DAYS[1]))
    assert set(results.study().settings.variants) == {"twin", "again"}


def test_weights_are_replaced_as_a_set(folder):
    table = pd.DataFrame({"date": DAYS[1:], "weight": [3, 2]})
    with pytest.raises(fp.InputError, match="weights do not go with these"):
        run(folder, days=table[1:])
    results = run(folder, days=table)
    assert results.summary().weight.tolist() == [3, 3, 2] and results.audit().empty
    assert pd.read_csv(folder / "summary.csv").weight.tolist() == [3, 3, 2]
    with pytest.raises(fp.InputError, match="weights do not go with these"):
        run(folder, days=DAYS[:1])


def test_a_changed_case_replaces_only_itself_and_only_when_asked(folder):
    changed, keys = fp.Case("twin", base="reserve"), {"days": DAYS[1:2]}
    with pytest.raises(fp.InputError, match="results of 'twin' with other"):
        run(folder, cases=[changed], **keys)
    kept = (folder / f"bau/{DAYS[1]}.nc").read_bytes()
    results = run(folder, cases=[changed], overwrite=True, **keys)
    assert "reserve_sold" in results.day_ahead("twin", DAYS[1]) and results.audit().empty
    assert (folder / f"bau/{DAYS[1]}.nc").read_bytes() == kept


def test_overwriting_deletes_what_the_run_wrote_and_nothing_else(folder):
    mine = ["inputs/series-mine.nc", "inputs/portfolio-2030.nc", "weather/2030-01-03.nc"]
    for name in mine:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text("mine")
    run(folder, days=DAYS[:1], overwrite=True)
    assert stored(folder) == ["bau 2", "weather 3"]
    assert all((folder / name).read_text() == "mine" for name in mine)
    (folder / "bau/1999-01-01.nc").write_text("mine")
    with pytest.raises(fp.InputError, match=r"1999-01-01.nc' is not a result"):
        run(folder, STUDY.replace(seed=1), overwrite=True)


def test_a_day_that_was_asked_for_and_is_missing_is_a_finding(folder):
    (folder / f"twin/{DAYS[1]}.nc").unlink()
    findings = fp.open_results(folder).audit()
    assert findings[["rule", "case"]].to_numpy().tolist() == [["file.missing", "twin"]]


def test_a_corrupted_award_is_caught_whatever_its_case_is_called(folder):
    with netCDF4.Dataset(folder / f"twin/{DAYS[1]}.nc", "a") as root:
        for name in ("option_sold", "offer_sold", "option_bought"):
            root[f"day_ahead/{name}"][...] = root[f"day_ahead/{name}"][...] * 100
    assert "day_ahead.headroom" in set(fp.open_results(folder).audit()["rule"])


def test_a_record_that_denies_a_product_is_a_finding(folder):
    record = json.loads((folder / "run.json").read_text())
    record["cases"]["twin"] = record["cases"]["bau"]
    (folder / "run.json").write_text(json.dumps(record))
    found = fp.open_results(folder).audit()[["rule", "component"]].to_numpy().tolist()
    assert ["file.attribute", "design"] in found


@pytest.mark.filterwarnings("ignore:Stored days were solved with other versions")
def test_a_variant_joins_a_folder_of_format_version_1(tmp_path):
    folder = shutil.copytree(RESULTS, tmp_path / "old")
    before, old = contents(folder), fp.open_results(folder)
    days = old.summary().query("case == 'bau'")[["date", "weight", "merit_order_cost"]]
    results = run(
        folder, old.study(), days=days, cases=[fp.Case("dear", penalties={"lost_load": 1e4})]
    )
    assert before.items() <= contents(folder).items()
    assert results.cases == [*old.cases, "dear"]
    findings = results.audit()
    assert findings.empty, findings.to_string()
    near(results.compare().mean_cost[old.cases], old.compare().mean_cost)

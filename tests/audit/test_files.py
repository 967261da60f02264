"""A file that is not whole, or not of these inputs, never passes."""

import numpy as np
import pytest
from audit.audited import DAY, EVE, Run, by, network, study
from small import strict

import flexplugin as fp
from flexplugin.outputs.results.auditor import Auditor

pytestmark = strict


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("real_time/p", np.nan),
        ("real_time/lmp", np.inf),
        ("real_time/zonal_price", np.nan),
        ("real_time/initial_hours", np.nan),
        ("day_ahead/option_price", np.nan),
        ("settlement/cash", np.nan),
    ],
)
def test_a_value_that_is_not_a_number(run, variable, value):
    run.edit(variable, {"time": 1}, value)
    group, name = variable.split("/")
    assert list(run.sizes(run.file())) == [(f"{group}.finite", name)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("group", "change", "component"),
    [
        (None, lambda data: data.drop_vars("total_cost"), "total_cost"),
        ("day_ahead", lambda data: data.drop_vars("option_sold"), "option_sold"),
        ("day_ahead", lambda data: data.drop_vars("option_imbalance"), "option_imbalance"),
        ("real_time", lambda data: data.assign(p=data.p.sum("time")), "p"),
        ("real_time", lambda data: data.assign(p=data.p.astype(str)), "p"),
        ("real_time", lambda data: data.drop_vars("bus"), "bus"),
        ("real_time", lambda data: data.drop_sel(generator="ct"), "generator ct"),
        ("real_time", lambda data: data.isel(time=slice(-1)), "time"),
        ("real_time", lambda data: data.isel(time=[*range(12), 11]), "time"),
        ("day_ahead", lambda data: data.drop_isel(time=1), "time"),
        ("settlement", lambda data: data.drop_sel(participant="cc"), "participant cc"),
    ],
)
def test_a_part_that_is_missing(run, group, change, component):
    with run.rewriting() as groups:
        groups[group] = change(groups[group])
    assert run.sizes(run.file()) == {(f"{group or 'totals'}.complete", component): 1}


@pytest.mark.slow
@pytest.mark.parametrize("group", ["day_ahead", "real_time", "settlement", "draws"])
def test_a_group_that_is_missing(run, group):
    with run.rewriting() as groups:
        del groups[group]
    assert run.sizes(run.file()) == {("file.complete", group): 1}


@pytest.mark.slow
def test_an_uncertain_generator_may_not_sell(run):
    with run.rewriting() as groups:
        sellers = ["wind" if name == "gas" else name for name in groups["day_ahead"].seller.values]
        groups["day_ahead"] = groups["day_ahead"].assign_coords(seller=sellers)
    assert ("day_ahead.complete", "seller wind") in run.sizes(run.file())


@pytest.mark.slow
def test_values_are_read_by_label(run):
    with run.rewriting() as groups:
        backwards = dict.fromkeys(["generator", "bus", "time"], slice(None, None, -1))
        groups["real_time"] = groups["real_time"].isel(backwards).transpose()
    assert run.check(run.file()).empty


def test_a_file_under_another_case(run):
    (run.folder / "bau").mkdir()
    moved = run.file("reserve", EVE).rename(run.file("bau", EVE))
    assert ("file.attribute", "case") in run.sizes(moved)


def test_a_day_whose_day_before_is_gone(run):
    run.file(day=EVE).unlink()
    assert run.sizes(run.file()) == {("file.day_before", f"{EVE}.nc"): 1}


def test_a_change_late_in_one_day_shows_at_the_start_of_the_next(run):
    run.edit("real_time/p", {"time": -1, "generator": "gas"}, by(1), day=EVE)
    findings = run.check(run.file(), run.file(day=EVE)).set_index("rule")
    assert str(findings.loc["real_time.midnight_p", "date"]) == DAY


@pytest.mark.slow
def test_the_cases_of_a_blocks_first_day_share_their_state(tmp_path):
    run = Run.of(study(block_days=1, cases=["perfect", "bau"]), tmp_path)
    assert run.check().empty
    run.edit("real_time/initial_hours", {"generator": "gas"}, 0, "perfect")
    run.edit("real_time/initial_hours", {"generator": "gas"}, 5, "bau")
    assert run.sizes() == {("real_time.initial_hours", "gas"): 5}


@pytest.mark.slow
def test_the_network_itself_is_what_results_are_held_against(clean):
    n = network()
    n.transformers["tap_ratio"] = 1.0
    rules = Auditor(study(n, draws=1)).check([clean.file()])["rule"]
    assert set(rules) == {"file.attribute", "day_ahead.flow", "real_time.flow"}


def test_what_cannot_be_read_is_bad_input(run):
    run.file().write_bytes(run.file().read_bytes()[:2000])
    for path, message in (
        (run.file(), "not a readable result file"),
        (run.file("bau"), "not a readable result file"),
        (run.file(day="2030-02-01"), "do not cover that day"),
        (run.folder / "summary.csv", "is named like"),
    ):
        with pytest.raises(fp.InputError, match=message):
            run.check(path)
    (run.folder / "run.json").write_text("{}")
    with pytest.raises(fp.InputError, match="days of the run"):
        run.check(run.file("reserve"))

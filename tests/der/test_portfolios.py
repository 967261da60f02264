"""A study's [[portfolios]]: how they are scored, refused, stored and hashed."""

import numpy as np
import pandas as pd
import pytest
from der.sold import DAY, simulate, town
from small import near, one_bus, strict, unit

import flexplugin as fp
from flexplugin.inputs.study.fingerprint import fingerprint
from flexplugin.inputs.study.stored import read_inputs, write_inputs

pytestmark = strict
EVENTS = fp.synthetic_der_events(8, events=600)
SCORES = fp.DERScores(EVENTS)
HOMES = {"name": "homes", "bus": "bus", "events": SCORES, "strike_up": 50, "scale": 1000}


def study(**keys):
    return town([20, 20], HOMES | keys)


@pytest.mark.slow
def test_it_offers_the_dependable_mw_of_its_assets_times_the_scale():
    assets = SCORES.table.index.unique("asset")[:5]
    (homes,) = study(assets=assets, confidence=0.8).portfolios
    table = SCORES.dependable(0.8, assets=assets)
    for place, direction in enumerate(("up", "down")):
        near(homes.dependable[:, place], 1000 * table["dependable"][direction])
        near(homes.outcomes[:, place].mean(axis=1), 1000 * table["expected"][direction])
    reached = (homes.outcomes >= homes.dependable[..., None]).mean(axis=2)
    near(reached[homes.dependable > 0].mean(), 0.8, 0.005)


@pytest.mark.slow
def test_it_sells_by_the_local_hour_and_only_at_hours_with_past_events():
    evening = EVENTS[EVENTS["time"].dt.hour.isin([16, 17, 18])]
    chicago = town([20, 20], HOMES | {"events": evening}).replace(timezone="America/Chicago")
    chicago = chicago.replace(series=[chicago._keys["series"][0] | {"timezone": "UTC"}])
    market = simulate(chicago, "fa").day_ahead("fa", "2029-12-31")  # 18:00 and 19:00 there
    dependable = 1000 * fp.DERScores(evening).dependable()["dependable"]["up"]
    assert dependable[19] > 0
    near(market.option_sold.sel(seller="homes", direction="up").sum("tier"), [dependable[18], 0])


@pytest.mark.slow
def test_a_file_of_events_is_read_beside_the_study_file(tmp_path):
    write_inputs(fp.Study(one_bus([100], gas=unit(50))), tmp_path)
    EVENTS.rename(columns=str.title).to_csv(
        tmp_path / "past.csv", sep=";", decimal=",", index=False
    )
    entry = 'name = "homes"\nbus = "bus"\nevents = "past.csv"\nstrike_up = 50\nscale = 1000'
    (tmp_path / "study.toml").write_text(f'network = "network.nc"\n[[portfolios]]\n{entry}')
    (homes,) = fp.Study.from_file(tmp_path).portfolios
    near(homes.dependable, study().portfolios[0].dependable)
    lines = (tmp_path / "past.csv").read_text().splitlines()
    (tmp_path / "past.csv").write_text("\n".join([*lines[:4], lines[1]]))
    with pytest.raises(fp.InputError, match=r"portfolios\[1\]: Events, row 5 of .*past.csv"):
        fp.Study.from_file(tmp_path)


@pytest.mark.slow
def test_events_may_be_split_over_workbooks_and_parquet_files(tmp_path):
    EVENTS[:400].to_excel(tmp_path / "past-1.xlsx", index=False)
    EVENTS[400:].set_index("time").to_parquet(tmp_path / "past-2.parquet")
    (homes,) = study(events=tmp_path / "past-*").portfolios
    near(homes.dependable, study().portfolios[0].dependable)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"bus": "buss"}, "bus 'buss' is not in the network. Did you mean 'bus'"),
        ({"name": "gas"}, "a generator is named 'gas'"),
        ({"name": " "}, "name: is blank"),
        ({"strike_down": 60}, "strike_down is above strike_up"),
        ({"strike": 60}, r"Unknown key 'portfolios\[1\].strike'. Did you mean 'strike_up'"),
        ({"calls": 1.5}, "calls must be"),
        ({"energy": 0}, "energy must be"),
        ({"confidence": 90}, "confidence must be"),
        ({"events": 3}, "must be a path, a DataFrame or DERScores"),
        ({"events": "lost.csv"}, "no such file"),
        ({"assets": ["nobody"]}, r"portfolios\[1\]: No event called 'nobody'"),
        ({"events": EVENTS.assign(delivered=0.0)}, "no MW is dependable"),
    ],
)
def test_bad_entries_are_refused(keys, message):
    with pytest.raises(fp.InputError, match=message):
        study(**keys)


def test_a_name_is_used_once():
    with pytest.raises(fp.InputError, match="'homes' is listed more than once"):
        town([20, 20], HOMES, HOMES)


@pytest.mark.slow
def test_they_are_stored_with_the_study_and_count_in_its_hash(tmp_path):
    original = study(name="007", energy=5, calls=3)
    write_inputs(original, tmp_path)
    stored = read_inputs(tmp_path)
    assert fingerprint(stored) == fingerprint(original) == fingerprint(stored.replace(name="x"))
    changes = [{"scale": 999}, {"calls": 2}, {"shortfall_price": 0}, {"strike_up": 51}, {}]
    others = [study(**keys) for keys in changes] + [original.replace(portfolios=[]), original]
    assert len({fingerprint(each) for each in others}) == len(others)
    assert "007" not in original.network.generators.index


@pytest.mark.slow
def test_a_run_of_scored_events_is_settled_by_carrier():
    results = simulate(study(), "fa")
    awarded = results.day_ahead("fa", DAY).option_sold.sel(seller="homes", direction="up").sum()
    assert awarded > 0
    near(results.cash().loc[("fa", "der"), "option_premium"], awarded * 0.3 * (500 - 50), 0.5)


@pytest.mark.slow
def test_a_scenario_tree_says_that_it_leaves_them_out():
    with pytest.warns(fp.FlexpluginWarning) as caught:
        fp.ScenarioTree.from_study(study(), day_types=1, outcomes=2)
    assert any("portfolios are left out" in str(warning.message) for warning in caught)


@pytest.mark.slow
def test_the_ercot_like_fleet_is_optional_and_has_the_size_asked_for():
    small = {"buses": 38, "units": 30}
    plain = fp.Study("ercot-like", system=small)
    fleet = fp.Study("ercot-like", system=small | {"der": 1000})
    assert not plain.portfolios and len(fleet.portfolios) == 16
    assert "DERs" in fleet.notes[1] and "synthetic" in fleet.notes[1]
    pd.testing.assert_frame_equal(plain.network.lines, fleet.network.lines)
    best, least = (
        np.sum([mw(seller)[:, 0].mean() for seller in fleet.portfolios])
        for mw in (lambda seller: seller.outcomes[..., -1], lambda seller: seller.dependable)
    )
    assert 300 < least < best <= 1000

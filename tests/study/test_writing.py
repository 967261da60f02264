"""`to_file`, equality, and how a study prints."""

import shutil
import tomllib

import pandas as pd
import pytest
from studies import triangle_study, weather

import flexplugin as fp
from flexplugin.inputs.study.stored import read_inputs, write_inputs

NAME = 'A "study" <b>\\ é'
KEYS = {
    "name": NAME,
    "timezone": "America/Chicago",
    "days": ["2030-01-02/2030-01-04", "2030-01-09"],
    "scarcity": {"mode": "off", "error": [{"deviation": 5}]},
    "security": {"n_minus_1": False, "emergency_rating": 1.2},
    "traders": ["fund"],
    "rights": pd.DataFrame([{"holder": "fund", "source": "west", "sink": "bus", "mw": 1 / 3}]),
}


@pytest.fixture(scope="module")
def study():
    return triangle_study(*weather(days=2), **KEYS)


def files(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*.*")}


@pytest.mark.slow
def test_studies_are_equal_by_what_they_hold(study):
    same, dearer = study.replace(), study.replace()
    dearer.network.generators.loc["coal", "marginal_cost"] += 1
    others = [dearer, *(study.replace(**{k: v}) for k, v in {"name": "x", "days": 2}.items())]
    assert study == same and study != NAME
    assert study not in [*others, study.replace(cases=["fa"])]
    kept = {same: "found"}
    assert kept[study] == "found"
    same.name = "renamed"
    assert kept[same] == "found"


@pytest.mark.slow
def test_a_file_reads_back_equal_from_anywhere(study, tmp_path):
    events = fp.synthetic_der_events(8, events=300)
    homes = {"name": "homes", "bus": "bus", "events": events, "strike_up": 9}
    study = study.replace(portfolios=[homes])
    study.network.add("Load", "mill", bus="west", p_set=3)
    file = study.to_file(tmp_path / "first" / "paper.toml")
    keys = tomllib.loads(file.read_text("utf-8"))
    assert (keys["name"], keys["days"]) == (NAME, KEYS["days"])
    assert keys["real_time"] == {"step": "15min"}
    shutil.move(file.parent, tmp_path / "moved")
    back = fp.Study.from_file(file := tmp_path / "moved" / "paper.toml")
    assert back == study and back.notes == study.notes
    pd.testing.assert_frame_equal(
        back.profiles[1].actual, study.profiles[1].actual, check_freq=False
    )
    assert (back.portfolios[0].outcomes == study.portfolios[0].outcomes).all()
    file.write_text(file.read_text("utf-8").replace('step = "15min"', ""), "utf-8")
    assert fp.Study.from_file(file) == study.replace(real_time=None) != study


@pytest.mark.slow
def test_stored_inputs_can_be_written_or_named_as_a_network(study, tmp_path):
    write_inputs(study.replace(days="3x2"), tmp_path / "study_data")
    before, stored = files(tmp_path), read_inputs(tmp_path / "study_data")
    assert fp.Study.from_file(stored.to_file(tmp_path)) == stored == study.replace(days=(3, 2))
    assert fp.Study(tmp_path / "study_data") == stored
    assert before.items() < files(tmp_path).items()


@pytest.mark.slow
def test_only_its_own_files_are_replaced(study, tmp_path):
    (tmp_path / "study_data").mkdir()
    for name in ("study_data/network.nc", "network.nc", "study.toml"):
        (tmp_path / name).write_text("mine")
    with pytest.raises(fp.InputError, match="overwrite=True"):
        study.to_file(tmp_path)
    study.to_file(tmp_path, overwrite=True)
    (tmp_path / "study_data_2" / "series-7.nc").write_text("mine")
    fewer = study.replace(series=[])
    fewer.to_file(tmp_path)
    assert fp.Study.from_file(tmp_path) == fewer
    assert {name: held == b"mine" for name, held in files(tmp_path).items()} == {
        **dict.fromkeys(["network.nc", "study_data/network.nc", "study_data_2/series-7.nc"], True),
        **dict.fromkeys(
            ["study.toml", "study_data_2/study.json", "study_data_2/network.nc"], False
        ),
    }


class Ramp(fp.Product):
    def define(self, model):
        pass


def test_what_cannot_be_written(study, tmp_path):
    with pytest.raises(fp.InputError, match=r"ends in \.toml"):
        study.to_file(tmp_path / "network.nc")
    own = study.replace(cases=[fp.Case("ramp", products=[Ramp()])])
    with pytest.raises(fp.InputError, match="Python products cannot be written to a file"):
        own.to_file(tmp_path)
    assert not list(tmp_path.iterdir())


def test_settings_print_as_they_are_typed(study):
    settings = study.settings
    assert repr(settings.day_ahead) == "DayAhead(horizon='36h', pricing='fixed', water_value=None)"
    assert "real_time=RealTime(step='15min'), security=" in str(settings)
    assert "penalties" not in repr(settings)
    assert "penalties.lost_load</th>" in settings._repr_html_()


def test_a_profile_prints_one_line(network, hourly):
    entry = {"component": "Load", "actual": hourly(A=[1, 2, 3], B=[4, 4, 4]), "error": 0.02}
    assert repr(fp.Study(network, series=[entry]).profiles[0]) == (
        "<Profile 'load': 2 loads, 6.0 MW on average, 2024-01-01 00:00 to 2024-01-01 02:00 UTC, "
        "a drawn forecast with an error of 2 %>"
    )


def test_a_notebook_shows_users_text_as_text(network, hourly):
    network = network.copy()
    network.add("Generator", "<i>", bus="a", p_nom=5, carrier="<u>")
    entry = {"component": "Generator", "actual": hourly(**{"<i>": [1, 2, 3]}), "error": 0.1}
    study = fp.Study(network, series=[entry], name="<b>", traders=["<s>"], days=2)
    shown = study._repr_html_() + study.profiles[0]._repr_html_()
    assert "2 characteristic" in shown and "generators: 4" in shown
    for tag in "bius":
        assert f"<{tag}>" not in shown and f"&lt;{tag}&gt;" in shown

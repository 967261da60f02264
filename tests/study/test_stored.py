import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from small import one_bus, unit
from studies import run

from flexplugin.errors import InputError
from flexplugin.inputs.study.fingerprint import fingerprint
from flexplugin.inputs.study.settings import RealTime, Settings, Solver
from flexplugin.inputs.study.stored import read_inputs, write_inputs
from flexplugin.inputs.study.study import Study


@pytest.fixture(scope="module")
def study(network, hourly):
    load, w1 = hourly(Coast=np.sqrt([2, 3, 5])), hourly(w1=[1, 2, 3])
    percentiles = pd.concat({2.5: w1 / 3, 97.5: w1}, axis=1)
    series = [
        {"component": "Load", "group": "zone", "actual": load, "forecast": load[:2] / 7},
        {"component": "Generator", "forecast": percentiles, "interpolate": True},
        {"component": "Generator", "columns": ["w2"], "error": 0.1},
    ]
    study = Study(network, series=series, days="2024-01-01", real_time={"step": "10min"})
    study.network.loads_t.p_set["A"] = 0.0  # PyPSA's own export would bring back the static 10 MW
    return study


@pytest.mark.slow
def test_inputs_come_back_as_they_were(study, tmp_path, caplog):
    caplog.set_level("INFO", "pypsa")
    write_inputs(study, tmp_path)
    stored = read_inputs(tmp_path)
    assert not caplog.records
    assert fingerprint(stored) == fingerprint(study)
    for name in ("name", "days", "settings", "notes"):
        assert getattr(stored, name) == getattr(study, name)
    assert list(stored.network.generators["must_run"]) == [True, False, False]
    assert list(stored.network.loads_t.p_set["A"]) == [0, 0, 0]
    assert list(stored.network.snapshots) == list(study.network.snapshots)
    for before, after in zip(study.profiles, stored.profiles, strict=True):
        for name, value in vars(before).items():
            if hasattr(value, "to_numpy"):
                np.testing.assert_array_equal(getattr(after, name), value)
            else:
                assert getattr(after, name) == value
    assert list(stored.profiles[1].percentiles["percentile"]) == [2.5, 97.5]
    assert list(stored.profiles[0].forecast.index) == list(study.profiles[0].forecast.index)


def test_the_fingerprint_follows_what_decides_the_results(study):
    other = study.replace(cases=["fa"], days=2, name="other")
    seen = [fingerprint(other)]
    assert seen == [fingerprint(study)]
    network = other.network
    for table, row, column in (
        (network.generators, "gas", "marginal_cost"),
        (network.generators, "gas", "start_time"),
        (network.lines, "ab", "s_nom"),
        (network.generators_t.p_max_pu, network.snapshots[0], "w1"),
    ):
        table.loc[row, column] = 0.123
        seen.append(fingerprint(other))
    other.profiles[0] = replace(other.profiles[0], forecast=other.profiles[0].forecast + 1e-9)
    seen += [fingerprint(other), fingerprint(other.replace(seed=1))]
    assert len(set(seen)) == len(seen)


def test_a_key_that_a_later_release_adds_keeps_the_fingerprint_while_at_its_default(study):
    class LaterSolver(Solver):
        threads: int = 1

    class LaterRealTime(RealTime):
        losses: bool = False

    class Later(Settings):
        emissions: float = 0
        solver: LaterSolver = LaterSolver()
        real_time: LaterRealTime = LaterRealTime()

    later, stored = study.replace(), study.settings.model_dump(mode="json")
    later.settings = Later(**stored)
    assert fingerprint(later) == fingerprint(study)
    later.settings = Later(**stored | {"solver": {"threads": 2}})
    assert fingerprint(later) != fingerprint(study)
    assert fingerprint(study.replace(penalties={"lost_load": 9000.0})) == fingerprint(study)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "values", "kept_as", "kept"),
    [
        ("carrier", np.array([np.str_("a"), "b", "c"], object), "carrier", ["a", "b", "c"]),
        ("carrier", pd.Categorical(["a", "b", "a"]), "carrier", ["a", "b", "a"]),
        ("owner", pd.Categorical(["a", None, "a"]), "owner", ["a", "", "a"]),
        ("units", pd.array([1, None, 3], "Int64"), "units", [1, np.nan, 3]),
        (
            "built",
            pd.to_datetime(["2020", None, None], utc=True),
            "built",
            ["2020-01-01 00:00:00+00:00", "", ""],
        ),
        ("$/MWh ", [1.0, 2.0, 3.0], "$ per MWh", [1, 2, 3]),
        (2030, [1.0, 2.0, 3.0], "2030", [1, 2, 3]),
    ],
)
def test_columns_of_any_type_or_name_are_stored(study, tmp_path, name, values, kept_as, kept):
    study = study.replace()
    study.network.generators[name] = values
    study.network.meta = {"clusters": np.int64(37)}
    write_inputs(study, tmp_path)
    stored = read_inputs(tmp_path)
    np.testing.assert_equal(stored.network.generators[kept_as].tolist(), kept)
    assert stored.network.meta == {"clusters": 37}
    assert fingerprint(stored) == fingerprint(study)


def test_a_folder_that_cannot_be_read_is_refused(tmp_path):
    with pytest.raises(InputError, match="does not hold"):
        read_inputs(tmp_path)
    (tmp_path / "study.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="newer flexplugin"):
        read_inputs(tmp_path)


def test_a_carrier_in_numpys_text_is_stored_with_the_results():
    n = one_bus([80, 80], A=unit(10), B=unit(50))
    n.generators["carrier"] = np.array([np.str_("coal"), "gas"], object)
    assert {"coal", "gas"} <= set(run(n).cash().index.get_level_values("carrier"))

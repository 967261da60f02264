"""PyPSA's CSV folder, as written and as a spreadsheet saves it again."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from small import near, random_network, strict

import flexplugin as fp
from flexplugin.inputs.readers.problems import Doubt
from flexplugin.inputs.readers.pypsa_csv.folder import read_pypsa_csv
from flexplugin.inputs.study.fingerprint import fingerprint

pytestmark = strict

FILES = {
    "buses": "name,country\n007,NA\nZürich,CH\n",
    "generators": "name,bus,p_nom,committable,p_nom_max\n"
    "A,007,1500.5,False,inf\nB,Zürich,80,True,\n",
    "loads": "name,bus\ntown,Zürich\n",
    "snapshots": ",snapshot,objective\n0,2030-01-13 23:00:00,2\n1,2030-01-14 00:00:00,3\n",
    "loads-p_set": ",town\n0,10.5\n1,20\n",
}


def read(folder, encoding="utf-8", **changed):
    for name, text in (FILES | changed).items():
        if text is not None:
            (folder / f"{name}.csv").write_bytes(text.encode(encoding))
    return read_pypsa_csv(folder).network


def assert_as_meant(n):
    assert n.buses.country.to_dict() == {"007": "NA", "Zürich": "CH"}
    assert n.generators.bus.tolist() == ["007", "Zürich"]
    assert n.generators.committable.tolist() == [False, True]
    assert n.generators.p_nom_max.tolist() == [np.inf, np.inf]
    near(n.generators.p_nom, [1500.5, 80])
    assert list(n.snapshots) == list(pd.date_range("2030-01-13 23:00", periods=2, freq="h"))
    near(n.snapshot_weightings.objective, [2, 3])
    near(n.loads_t.p_set.town, [10.5, 20])


@pytest.mark.slow
def test_what_pypsa_exports_comes_back_the_same(tmp_path):
    n = random_network(0)
    n.export_to_csv_folder(tmp_path)
    assert fingerprint(fp.Study(tmp_path)) == fingerprint(fp.Study(n))


def test_a_german_spreadsheets_files(tmp_path):
    changed = {
        "generators": "Name;BUS;P_nom;Committable\r\n"
        "A;007;1.500,5;FALSCH\r\n\r\nB;Zürich;80;WAHR\r\n",
        "snapshots": ";snapshot;objective\n1;14.01.2030 00:00;3\n0;13.01.2030 23:00;2\n",
        "loads-p_set": "Demand in MW\n\nrow;Town\n1;20\n0;10,5\n",
    }
    assert_as_meant(read(tmp_path, "cp1252", **changed))


def test_columns_in_another_order_with_captions_and_remarks(tmp_path):
    changed = {
        "generators": "Unit,,,Limits,\n" + FILES["generators"],
        "snapshots": "objective,snapshot,\n2,2030-01-13 23:00,0.0\n3,2030-01-14 00:00,1.0\n",
        "loads-p_set": "town,Remarks,\n10.5,checked,0\n20,,1\n",
    }
    assert_as_meant(read(tmp_path, **changed))


def test_a_blank_capacity_is_a_warning(tmp_path):
    read(tmp_path, generators="name,bus,p_nom,p_nom_max\nA,007,n/a,\nB,007,80,\n")
    note = read_pypsa_csv(tmp_path).notes[0]
    assert isinstance(note, Doubt) and note.startswith("generators.csv, line 2: p_nom has no value")


def test_a_blank_weighting_is_a_warning(tmp_path):
    n = read(tmp_path, snapshots=FILES["snapshots"].replace(",3\n", ",\n"))
    near(n.snapshot_weightings.objective, [2, 1])
    note = read_pypsa_csv(tmp_path).notes[0]
    assert isinstance(note, Doubt) and "line 3: objective has no value" in note


def test_series_by_time_as_older_versions_wrote_them(tmp_path):
    changed = {
        "snapshots": "name,weightings\n2030-01-13 23:00:00,2\n2030-01-14 00:00:00,3\n",
        "loads-p_set": "name,town\n2030-01-14 01:00+01:00,20\n2030-01-14 00:00+01:00,10.5\n",
    }
    assert_as_meant(read(tmp_path, "utf-16", **changed))


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"loads": "name,bus\ntown,Bern\n"}, "line 2: bus 'Bern' is not in buses.csv"),
        ({"loads": "name,bus\ntown,007\ntown,007\n"}, "line 3: name 'town' comes twice"),
        ({"loads": "name,bus,active\ntown,007,maybe\n"}, "'maybe' must be true or false"),
        ({"loads-p_set": ",twon\n0,1\n1,2\n"}, "'twon' is not in loads.csv. Did you mean 'town'"),
        ({"loads-p_set": ",town\n0,1\n"}, "no row for snapshot 2030-01-14"),
        ({"loads-p_set": ",town\n0,1\n1,\n"}, "line 3: column 'town' has no value"),
        ({"loads-p_set": None, "loads-pset_": ",town\n0,1\n1,x\n"}, "'x', not a number"),
        ({"buses": "name,v_nom\n007,1\nZürich,1\nTotal,2\n"}, "line 4: name 'Total' is a sum"),
        ({"snapshots": None}, "needs a snapshots.csv"),
        ({"snapshots": "snapshot\n01/02/2030 00:00\n01/02/2030 01:00\n"}, "day or its month first"),
    ],
)
def test_faults_name_the_file_and_the_line(tmp_path, changed, message):
    with pytest.raises(fp.InputError, match=rf"\.csv.*{message}"):
        read(tmp_path, **changed)


@pytest.mark.skipif(
    hasattr(pypsa.Network().components["Generator"], "piecewise"), reason="needs PyPSA 1.2"
)
def test_a_newer_pypsas_piecewise_cost_is_never_dropped(tmp_path):
    steps = "name,A,A\nattribute,p_pu,marginal_cost\nbreakpoint,,\n0,0.0,0.0\n1,1.0,20.0\n"
    with pytest.raises(fp.InputError, match=r"need PyPSA 1\.4"):
        read(tmp_path, **{"generators-marginal_cost-pw": steps})
    pypsa.Network().export_to_netcdf().assign_coords(breakpoint=[0]).to_netcdf(tmp_path / "n.nc")
    with pytest.raises(fp.InputError, match=r"need PyPSA 1\.4"):
        fp.Study(tmp_path / "n.nc")


def test_text_with_semicolons_and_a_constraint_without_a_bus(tmp_path):
    places = [f"SRID=4326;POINT({number} 52)" for number in range(3)]
    rows = [f"{number},380,{place},220000;110000" for number, place in enumerate(places)]
    (tmp_path / "buses.csv").write_text("\n".join(["name,v_nom,place,voltage", *rows]))
    (tmp_path / "global_constraints.csv").write_text("name,type,bus\ncap,primary_energy,\n")
    n = read_pypsa_csv(tmp_path).network
    assert list(n.buses["place"]) == places
    assert list(n.buses.v_nom) == [380] * 3
    assert list(n.global_constraints.bus) == [""]


@pytest.mark.parametrize(
    "header",
    [
        "marginal_cost ($/MWh)",
        "Marginal Cost [EUR / MWh]",
        "marginal-cost",
        "marginal_cost_usd_per_mwh",
    ],
)
def test_a_header_may_state_its_unit(tmp_path, header):
    changed = {
        "generators": f"name,bus,P nom (MW),{header},p_min_pu (p.u.)\nA,007,80,30,0.2\n",
        "loads-p_set": None,
        "Loads_p_set (MW)": ",town [MW]\n0,10.5\n1,20\n",
    }
    n = read(tmp_path, **changed)
    near(n.generators[["p_nom", "marginal_cost", "p_min_pu"]], [80, 30, 0.2])
    near(n.loads_t.p_set.town, [10.5, 20])


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"generators": "name,bus,p_nom (kW)\nA,007,1\n"}, "is in 'kW', and PyPSA counts it in MW"),
        ({"generators": "name,bus,p_nom_gw\nA,007,1\n"}, "is in 'gw'"),
        ({"generators": "name,bus,min_up_time (h)\nA,007,1\n"}, "counts it in snapshots"),
        ({"generators": "name,bus,marginal_costs\nA,007,1\n"}, "Did you mean 'marginal_cost'"),
        ({"generators": "name,bus,p_nmo\nA,007,1\n"}, "Did you mean 'p_nom'"),
        ({"generators": "name,bus,p_nom,P_nom\nA,007,1,2\n"}, "'p_nom' twice"),
        ({"generators": "p_nom,bus\n80,007\n"}, "no column 'name'"),
        ({"generators": None, "generator": "name,bus\nA,007\n"}, "Did you mean 'generators'"),
        ({"generators-p_max_up": ",A\n0,1\n1,1\n"}, "Did you mean 'generators-p_max_pu'"),
        ({"generators-p_nom": ",A\n0,1\n1,1\n"}, "p_nom of a Generator cannot vary"),
        ({"loads-p_set": ",town (GW)\n0,1\n1,2\n"}, "'town \\(GW\\)' is not in loads"),
        ({"snapshots": ",snapshot,objectve\n0,2030-01-13,2\n"}, "Did you mean 'objective'"),
        ({"snapshots": ",snapshot\n0,47496.96\n1,47497\n"}, "too few decimals"),
    ],
)
def test_a_near_miss_is_refused(tmp_path, changed, message):
    with pytest.raises(fp.InputError, match=message):
        read(tmp_path, **changed)


def test_a_table_in_a_workbook_is_refused(tmp_path):
    (tmp_path / "lines.xlsx").touch()
    with pytest.raises(fp.InputError, match=r"lines\.xlsx is not read"):
        read(tmp_path)


def test_every_column_and_file_that_is_not_used_is_named(tmp_path):
    changed = {
        "generators": "name,bus,p_nom,p_nom (kW),owner,p,capital_cost\nA,007,2,2000,us,1,5\n",
        "snapshots": ",snapshot,season\n0,2030-01-13 23:00,wet\n1,2030-01-14 00:00,dry\n",
        "loads-p_set": ",town,Remarks\n0,1,checked\n1,2,\n",
        "storage_units-head": ",x\n0,1\n",
        "generators-p": ",gone\n0,1\n",
        "weather": "day,sun\n1,2\n",
    }
    near(read(tmp_path, **changed).generators.p_nom, 2)
    notes = " ".join(read_pypsa_csv(tmp_path).notes)
    columns = ["country", "p_nom (kW)", "owner", "p", "capital_cost", "season", "Remarks"]
    for name in [*columns, "storage_units-head.csv", "generators-p.csv", "weather.csv"]:
        assert f"'{name}'" in notes


def test_times_as_a_spreadsheets_count_of_days(tmp_path):
    changed = {
        "snapshots": "snapshot;objective\n47496,958333;2\n47497;3\n",
        "loads-p_set": "snapshot,town\n47497,20\n47496.958333,10.5\n",
    }
    assert_as_meant(read(tmp_path, **changed))

"""The bus.csv, branch.csv and gen.csv layout, on a system small enough to work out by hand."""

import json

import numpy as np
import pytest

from flexplugin.errors import InputError
from flexplugin.grid.reduce import reduce
from flexplugin.inputs.readers.source_data.folder import Parameters, read_source_data

BUS = """Bus ID,Bus Name,BaseKV,MW Load,Area
1,Twin,138,,North
2,Twin,345,30,North
3,Third,138,90,North
"""
BRANCH = """UID,From Bus,To Bus,X,Cont Rating,Status,Tr Ratio
A,1,2,0.1,0,Closed,0
B,2,3,0.05,50,Closed,2
C,1,3,0.1,80,Closed,0
D,1,3,0.1,80,Open,0
"""
GEN = """GEN UID,Bus ID,Unit Type,Fuel,PMin MW,PMax MW,Ramp Rate MW/Min,Min Up Time Hr,\
Min Down Time Hr,Start Time Cold Hr,Start Time Warm Hr,Start Heat Cold MBTU,Start Heat Warm MBTU,\
Start Heat Hot MBTU,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,Output_pct_2,HR_avg_0,HR_incr_1,\
HR_incr_2,VOM
ct,1,CT,NG,20,100,4,2.2,1,1,0.75,30,20,10,2,0.2,0.6,1,10000,8000,9000,1
coal,1,STEAM,Coal,50,100,0.5,8,4.5,12,4,500,0,9999,1,0.5,1,NA,10000,9000,NA,0
wind,3,WIND,Wind,5,40,0,0,0,0,0,0,0,0,3,0,0,0,0,0,0,2
cell,2,STORAGE,Storage,0,10,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0
"""
POINTERS = """Simulation,Category,Object,Parameter,Scaling Factor,Data File
DAY_AHEAD,Generator,wind,PMax MW,40,../TIMESERIES_data_files/wind/day_ahead_wind.csv
REAL_TIME,Generator,wind,PMax MW,40,..\\timeseries_data_files\\WIND\\REAL_TIME_wind.csv
"""


def a_day(column, periods, value):
    lines = [f"2020,1,1,{period + 1},{value}" for period in range(periods)]
    return "\n".join([f"Year,Month,Day,Period,{column}", *lines])


SERIES = {
    "WIND/DAY_AHEAD_wind.csv": a_day("wind", 24, 12),
    "WIND/REAL_TIME_wind.csv": a_day("wind", 288, 15),
    "Load/DAY_AHEAD_regional_Load.csv": a_day("North", 24, 100),
    "Load/REAL_TIME_regional_Load.csv": a_day("North", 24, 110),
}


@pytest.fixture
def read(tmp_path):
    def read(files=(), parameters=(), **tables):
        tables = {"bus": BUS, "branch": BRANCH, "gen": GEN, **tables}
        texts = {f"SourceData/{name}.csv": text for name, text in tables.items()}
        texts |= {f"timeseries_data_files/{name}": text for name, text in dict(files).items()}
        for name, text in texts.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        return read_source_data(tmp_path / "SourceData", Parameters(**dict(parameters)))

    return read


def test_units(read):
    system = read(parameters={"battery_hours": 4})
    ct, coal, wind = (unit for _, unit in system.network.generators.iterrows())
    # 20 MW burn 200 MMBtu/h; each further 40 MW burn 320, then 360. Fuel is 2, upkeep 1.
    assert json.loads(ct.cost_curve) == [[20, 420], [60, 1100], [100, 1860]]
    assert (ct.marginal_cost, ct.stand_by_cost) == pytest.approx((18, 60))
    assert (ct.start_up_cost, ct.start_up_cost_warm, ct.start_up_cost_cold) == (20, 40, 60)
    assert (ct.warm_after, ct.cold_after, ct.start_time) == (0.75, 1, 1)
    assert (ct.min_up_time, ct.up_time_before, coal.min_down_time) == (3, 3, 5)
    assert (ct.ramp_limit_up, ct.ramp_limit_start_up) == pytest.approx((2.4, 0.8))
    assert coal.ramp_limit_start_up == coal.ramp_limit_shut_down == 0.5
    assert coal.start_up_cost == coal.start_up_cost_warm == 500
    assert (ct.carrier, coal.carrier, wind.carrier) == ("gas_ct", "coal", "wind")
    assert (wind.committable, wind.p_min_pu, wind.marginal_cost) == (False, 0, 0)
    cell = system.network.storage_units.loc["cell"]
    assert (cell.max_hours, cell.state_of_charge_initial) == (4, 20)
    assert any("4 h" in note for note in system.notes)


@pytest.mark.slow
def test_flows_split_by_per_unit_reactance_across_voltages(read):
    network = read().network
    assert network.loads["p_set"].to_dict() == {"2": 30, "3": 90}
    assert list(network.lines["s_nom"]) == [np.inf, 50, 80, 80]
    network.generators["p_set"] = [120.0, 0, 0]
    network.storage_units["p_set"] = 0.0
    network.lpf()
    # An equal triangle sends two thirds of each load the direct way.
    assert list(network.lines_t.p0.iloc[0][["A", "B", "C"]]) == pytest.approx([50, 20, 70])


def test_a_column_of_row_numbers_may_come_last(read):
    branch = "UID,From Bus,To Bus,X,Cont Rating,\nA,1,2,0.1,5,0\nB,2,3,0.1,6,1"
    assert read(branch=branch).network.lines["s_nom"].to_dict() == {"A": 5, "B": 6}


def test_listed_curves_are_made_convex(read):
    gen = (
        "GEN UID,Bus ID,Unit Type,Fuel,PMin MW,PMax MW,Ramp Rate MW/Min,Min Up Time Hr,"
        "Min Down Time Hr,TCC_x,TCC_y,Time from Cold Shutdown to Full Load\n"
        'dam,1,Conventional Hydroelectric,WAT,10,40,0,1,1,"[10,20,30,40]","[0,300,400,700]",10M'
    )
    system = read(gen=gen)
    dam = system.network.generators.loc["dam"]
    assert json.loads(dam.cost_curve) == [[10, 0], [30, 400], [40, 700]]
    assert (dam.committable, dam.start_time, dam.ramp_limit_start_up) == (True, 1 / 6, 1)
    assert np.isnan(dam.ramp_limit_up)
    assert any("'dam' are not convex" in note for note in system.notes)


def test_pointers_find_files_in_any_letter_case(read):
    (wind,) = read(SERIES, timeseries_pointers=POINTERS).profiles
    assert (wind.actual["wind"].sum(), wind.forecast["wind"].sum()) == (288 * 15, 24 * 12)


@pytest.mark.slow
def test_folders_of_series_need_no_pointers(read):
    load, wind = read(SERIES, {"timezone": "Etc/GMT+6"}).profiles
    assert load.members["share"].to_dict() == {"2": 0.25, "3": 0.75}
    assert (load.actual.iat[0, 0], load.forecast.iat[0, 0]) == (110, 100)
    assert wind.actual.index[0].hour == 6
    assert read(SERIES, {"series": False}).profiles == []


@pytest.mark.slow
def test_units_begin_as_the_initial_status_says(read):
    system = read(initial_status="ct,coal,wind\n-12,2.5,1\n0,70,3\n")
    units = system.network.generators
    assert units.loc["ct", ["up_time_before", "down_time_before"]].tolist() == [0, 12]
    assert units.loc["coal", ["up_time_before", "p_init"]].tolist() == [3, 70]
    assert "Not read in initial_status.csv: wind." in system.notes
    assert read(initial_status="coal\n9\n").network.generators.p_init["coal"] == 50


@pytest.mark.parametrize(
    ("kind", "carrier"),
    [
        ("CT,G", "gas_ct"),
        ("CC,G", "gas_cc"),
        ("STEAM,C", "coal"),
        ("CT,O", "oil"),
        ("ST,N", "nuclear"),
    ],
)
def test_a_fuel_may_be_one_letter(read, kind, carrier):
    assert read(gen=GEN.replace("CT,NG", kind)).network.generators.carrier["ct"] == carrier


def test_the_notice_is_the_coldest_start_time_that_is_given(read):
    gen = GEN.replace("Start Time Warm Hr", "Start Time Hot Hr").replace("1,1,0.75", "1,,0.75")
    assert read(gen=gen).network.generators.start_time[:2].tolist() == [0.75, 12]


@pytest.mark.slow
def test_a_unit_may_turn_warm_and_never_cold(read):
    units = reduce(read(gen=GEN.replace("1,1,0.75,30", "1,,0.75,")).network).generators
    assert (units.hot_cost[0], units.warm_cost[0], units.cold_cost[0]) == (20, 40, 40)


def test_a_short_curve_runs_on_at_its_outer_slopes(read):
    system = read(gen=GEN.replace("0.2,0.6,1,", "0.4,0.6,0.9,"))
    # 40 MW cost 2 x 400 + 40. The slopes are 2 x 8 + 1 below 60 MW, and 2 x 9 + 1 above.
    curve = json.loads(system.network.generators.cost_curve["ct"])
    assert curve == [[20, 840 - 20 * 17], [60, 840 + 20 * 17], [100, 1180 + 40 * 19]]
    assert any("'ct' are extended" in note for note in system.notes)


def pointing(*rows):
    lines = (f"DAY_AHEAD,{row},../timeseries_data_files/{file}" for row, file in rows)
    return "\n".join(["Simulation,Category,Object,Parameter,Data File", *lines])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("least", "must_take", "p_min_pu", "doubts"),
    [
        (a_day("wind", 24, 0), False, 0, 0),
        (a_day("wind", 24, 12), True, 0, 0),
        (a_day("wind", 24, 4), False, 0.1, 0),
        (a_day("wind", 24, 4).replace(",7,4", ",7,2"), False, 0.05, 1),
    ],
    ids=["zero", "the maximum", "constant", "varying"],
)
def test_a_minimum_may_have_a_file_of_its_own(read, least, must_take, p_min_pu, doubts):
    rows = ("Generator,wind,PMax MW", "most.csv"), ("Generator,wind,PMin MW", "least.csv")
    files = {"most.csv": a_day("wind", 24, 12), "least.csv": least}
    system = read(files, timeseries_pointers=pointing(*rows))
    wind = system.network.generators.loc["wind"]
    assert (wind.must_take, wind.p_min_pu) == (must_take, p_min_pu)
    assert system.profiles[0].actual["wind"].eq(12).all()
    assert sum("Only its lowest value" in note for note in system.notes) == doubts


def test_a_derated_thermal_unit_keeps_its_commitment_and_cost(read):
    pointers = pointing(("Generator,ct,PMax MW", "derate.csv"))
    system = read({"derate.csv": a_day("ct", 24, 80)}, timeseries_pointers=pointers)
    ct = system.network.generators.loc["ct"]
    assert (ct.committable, ct.p_min_pu, ct.marginal_cost) == (True, 0.2, 18)


@pytest.mark.slow
def test_prescients_blank_ratings_and_areas_without_load(read):
    rows = [("Generator,wind,PMax MW", "wind.csv")]
    rows += [(f"Area,{area},MW Load", "load.csv") for area in ("North", "Empty")]
    tables = {
        "bus": BUS.replace("138,,North", "138,,Empty"),
        "gen": GEN.replace("Wind,5,40", "W,,"),
        "timeseries_pointers": pointing(*rows),
    }
    files = {"wind.csv": a_day("wind", 24, 12), "load.csv": a_day("North,Empty", 24, "90,0")}
    system = read(files, **tables)
    assert system.network.generators.p_nom["wind"] == 12
    assert list(system.profiles[1].actual) == ["North"]
    with pytest.raises(InputError, match="'Empty' is not the zone of any Load"):
        read({"load.csv": a_day("North,Empty", 24, "90,5")}, **tables)


def test_a_row_for_each_day_belongs_to_the_object_that_points_to_it(read):
    hours = ",".join(map(str, range(1, 25)))
    files = {"load.csv": f"Year,Month,Day,{hours}\n2020,1,1,{hours}\n2020,1,2,{hours}"}
    pointers = pointing(("Area,North,MW Load", "load.csv"))
    (load,) = read(files, timeseries_pointers=pointers).profiles
    assert load.actual["North"].tolist() == 2 * list(range(1, 25))


def test_every_column_and_file_that_is_not_read_is_noted(read):
    branch = "UID,From Bus,To Bus,X,Cont Rating,Owner,Shift,Rate A,Rate B,Rate C,Rate D\n"
    branch += "A,1,2,0.1,5,Us,0,1,1,1,1"
    files = {**SERIES, "WIND/REAL_TIME_wind.csv": a_day("wind,spare", 288, "15,1")}
    notes = read(files, branch=branch, timeseries_pointers=POINTERS, fuel="a,b\n1,2").notes
    assert [note for note in notes if note.startswith("Not read")] == [
        "Not read in timeseries_data_files: Load/.",
        "Not read in REAL_TIME_wind.csv: spare.",
        "Not read in bus.csv: Bus Name.",
        "Not read in timeseries_pointers.csv: Scaling Factor.",
        "Not read in branch.csv: Owner, Rate ... (4 of them).",
        "Not read in the folder, as grid tables: fuel.csv.",
    ]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"bus": BUS + "3,Again,138,1,North"}, "bus.csv, line 5: Bus ID '3' comes twice"),
        ({"bus": BUS.replace("MW Load", "MW Laod")}, "Did you mean 'MW Laod'"),
        ({"bus": BUS + "Total,,621,120,"}, "line 5: Bus ID 'Total' is a sum"),
        ({"timeseries_pointers": POINTERS.replace("PMax", "PMix")}, "line 2: 'PMix MW'"),
        ({"branch": BRANCH.replace("B,2,3", "B,2,9")}, "line 3: To Bus '9' is not in bus.csv"),
        ({"branch": BRANCH.replace("0.05", "0")}, "line 3: X '0' must not be zero"),
        ({"branch": BRANCH.replace("Open", "Maybe")}, "line 5: Status 'Maybe'"),
        ({"gen": GEN.replace("NG,20,", "NG,120,")}, "line 2: PMin MW '120' must lie between"),
        ({"gen": GEN.replace("0.6,1,", "0.6,0.5,")}, "line 2: its cost curve must rise"),
        ({"gen": GEN.replace("0.2,0.6,1,", "20,60,100,")}, "line 2: its cost curve must rise"),
        ({"gen": GEN.replace("0.5,1,NA", "0.5,NA,NA")}, "line 3: its cost curve needs two points"),
        ({"gen": GEN.replace("Wind,5,40", "Wind,5,")}, "line 4: PMax MW '' is blank"),
        (
            {"gen": GEN.replace("VOM", "VOM ($/MWh)")},
            r"'VOM \(\$/MWh\)' is not read, but looks like",
        ),
        ({"gen": GEN.replace("Hot MBTU", "Hot MMBTU")}, "looks like 'Start Heat Hot MBTU'"),
        ({"branch": BRANCH.replace("Tr Ratio", "Tr. Ratio")}, "looks like 'Tr Ratio'"),
        ({"bus": BUS.replace("BaseKV", "Base kVs")}, "looks like 'BaseKV'"),
        ({"dc_branches": "UID\nA"}, "dc_branches.csv: .* looks like 'dc_branch'"),
        ({"initial_status": "ct,coall\n1,2"}, "'coall' is not read, but looks like 'coal'"),
        ({"initial_status": "ct,coal\n0,2"}, "line 2: 'ct' needs its hours"),
        ({"initial_status": "ct,coal\n1,2\n150,60"}, "the MW of 'ct' must lie within"),
        ({"initial_status": "GEN UID,Hours\nct,1\ncoal,2"}, "needs the GEN UID .* as its header"),
        ({"gen": GEN.replace("Min Up Time Hr", "Min Up Time")}, "Did you mean 'Min Up Time'"),
        ({"timeseries_pointers": POINTERS}, "line 2: Data File .* does not exist"),
    ],
)
def test_faults_name_their_file_and_line(read, tables, message):
    with pytest.raises(InputError, match=message):
        read(**tables)

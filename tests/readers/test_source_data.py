"""The bus.csv, branch.csv and gen.csv layout, on a system small enough to work out by hand."""

import json

import numpy as np
import pytest

from flexplugin.errors import InputError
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


def test_folders_of_series_need_no_pointers(read):
    load, wind = read(SERIES, {"timezone": "Etc/GMT+6"}).profiles
    assert load.members["share"].to_dict() == {"2": 0.25, "3": 0.75}
    assert (load.actual.iat[0, 0], load.forecast.iat[0, 0]) == (110, 100)
    assert wind.actual.index[0].hour == 6
    assert read(SERIES, {"series": False}).profiles == []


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
        ({"gen": GEN.replace("0.6,1,", "0.6,0.9,")}, "line 2: its cost curve must rise"),
        ({"gen": GEN.replace("Min Up Time Hr", "Min Up Time")}, "Did you mean 'Min Up Time'"),
        ({"timeseries_pointers": POINTERS}, "line 2: Data File .* does not exist"),
    ],
)
def test_faults_name_their_file_and_line(read, tables, message):
    with pytest.raises(InputError, match=message):
        read(**tables)

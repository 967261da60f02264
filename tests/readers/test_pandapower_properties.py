"""Seeded random networks against pandapower's solvers, and a walk through all its columns."""

import copy
import importlib
from functools import cache

import numpy as np
import pandas as pd
import pytest
from small import clear

import flexplugin as fp
from flexplugin.errors import InputError
from flexplugin.inputs.readers.pandapower import (
    buses,
    demand,
    lines,
    read_pandapower,
    supply,
    transformers,
)
from flexplugin.inputs.readers.pandapower.columns import READ
from flexplugin.inputs.readers.pandapower.tables import live

pp = pytest.importorskip("pandapower", reason="needs the pandapower extra")
topology = pytest.importorskip("pandapower.topology")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::flexplugin.errors.FlexpluginWarning"),
]

IMPEDANCES = [
    f"{part}_{side}percent" for part in ("vk", "vkr") for side in ("", "hv_", "mv_", "lv_")
]
RESULTS = {"line": "p_from_mw", "impedance": "p_from_mw", "trafo": "p_hv_mw"}


@cache
def meshed():
    """A synthetic grid of 110, 20 and 10 kV, with every kind of element that is read."""
    net = pp.create_empty_network()
    for kv in (110,) * 5 + (20,) * 3 + (10,) * 2:
        pp.create_bus(net, kv)
    for ends in [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2), (1, 4), (4, 3), (5, 6), (6, 7), (8, 9)]:
        km = 12 if ends[0] < 5 else 1
        pp.create_line_from_parameters(net, *ends, km, 0.1, 0.4, 9, 4, max_loading_percent=90)
        pp.create_switch(net, ends[1], net.line.index[-1], "l")
    net.line.loc[[0, 4], "max_i_ka"] = 0.1
    tap = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": 2, "tap_changer_type": "Ratio"}
    tap |= {"tap_step_percent": 1.5, "tap_step_degree": 20, "max_loading_percent": 100}
    for high, low in [(1, 5), (2, 6), (3, 7)]:
        data = 90, 112, 21, 0.4, 12, 30, 0.2
        made = pp.create_transformer_from_parameters(net, high, low, *data, **tap)
        pp.create_switch(net, low, made, "t")
    for ends in [(4, 5, 8), (3, 7, 9)]:
        data = 110, 21, 10, 120, 90, 70, 10.4, 9, 6, 0.3, 0.25, 0.2, 35, 0.9
        made = pp.create_transformer3w_from_parameters(net, *ends, *data, **tap)
        for bus in ends:
            pp.create_switch(net, bus, made, "t3")
    pp.create_switch(net, 1, 3, "b", closed=False)
    pp.create_switch(net, 2, 4, "b", z_ohm=8)
    pp.create_impedance(net, 0, 4, 0.01, 0.3, sn_mva=250)
    pp.create_dcline(net, 0, 2, 3, 0, 0, 1, 1, max_p_mw=4)
    free = {"controllable": True, "min_p_mw": 0}
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=300), "ext_grid", 10)
    pp.create_poly_cost(net, pp.create_gen(net, 2, 5, max_p_mw=90, **free), "gen", 40)
    pp.create_poly_cost(net, pp.create_sgen(net, 6, 5, max_p_mw=60, **free), "sgen", 55)
    pp.create_poly_cost(net, pp.create_load(net, 1, 4, 1, max_p_mw=15, **free), "load", -45)
    pp.create_loads(net, [1, 3, 5, 7, 8, 9], [14, 12, 9, 8, 4, 3], controllable=False)
    pp.create_sgen(net, 7, 3, scaling=0.5, controllable=False)
    pp.create_storage(net, 3, 2, 20, controllable=False)
    pp.create_shunt(net, 1, q_mvar=1, p_mw=0.5, vn_kv=100, step=2, max_step=2)
    pp.create_ward(net, 4, 1, 1, 0.5, 1)
    pp.create_xward(net, 3, 1, 1, 0.5, 1, 1, 90, 1)
    pp.create_motor(net, 6, 2, 0.9, efficiency_percent=90, loading_percent=70)
    pp.create_asymmetric_load(net, 5)
    pp.create_asymmetric_sgen(net, 5)
    steps = pd.MultiIndex.from_product(
        [range(5), range(-3, 4)], names=["id_characteristic", "step"]
    )
    table = steps.to_frame(index=False)
    table["voltage_ratio"], table["angle_deg"] = (
        1 + table.step / (90 + table.id_characteristic),
        table.step / 5,
    )
    values = [12, 10.4, 9, 6, 0.4, 0.3, 0.25, 0.2]
    table[IMPEDANCES] = np.outer(1 + table.step / 30, values)
    net["trafo_characteristic_table"] = table
    net.trafo["id_characteristic_table"], net.trafo3w["id_characteristic_table"] = [0, 1, 2], [3, 4]
    return net


def shuffled(seed):
    """The grid with random switches, outages and tap changers."""
    net, random = copy.deepcopy(meshed()), np.random.default_rng(seed)
    net.switch["closed"] ^= random.random(len(net.switch)) < 0.1
    for kind in ("line", "trafo", "trafo3w", "impedance", "shunt", "ward", "motor"):
        net[kind]["in_service"] = random.random(len(net[kind])) > 0.08
    net.bus.loc[random.integers(3, 10), "in_service"] = seed % 4 == 0
    for table, sides in [(net.trafo, ["hv", "lv"]), (net.trafo3w, ["hv", "mv", "lv"])]:
        count = len(table)
        kinds = random.choice(["Ratio", "Symmetrical", "Ideal", "Tabular", None], count)
        table["tap_changer_type"], table["tap_side"] = kinds, random.choice(sides, count)
        table["tap_pos"] = random.integers(-3, 4, count).astype(float)
        table["tap_dependency_table"] = random.random(count) < 0.3
        table["tap_step_degree"] = random.choice([0, 0.3], count) * np.where(
            kinds == "Ideal", 1, 99
        )
        table.loc[(kinds == "Ideal") & (table.tap_step_degree > 0), "tap_step_percent"] = 0.0
    net.load["scaling"] = random.uniform(0.6, 1.2, len(net.load))
    net.bus.loc[list(topology.unsupplied_buses(net)), "in_service"] = False
    return net


def theirs(net):
    flows = {
        f"{kind} {index}": mw
        for kind, end in RESULTS.items()
        for index, mw in net[f"res_{kind}"][end].fillna(0).items()
    }
    for side, sign in [("hv", 1), ("mv", -1), ("lv", -1)]:
        column = net.res_trafo3w[f"p_{side}_mw"].fillna(0)
        flows |= {f"trafo3w {index} {side}": sign * mw for index, mw in column.items()}
    return flows


SEEDS = range(8)


@pytest.mark.parametrize("seed", SEEDS)
def test_flows_equal_those_of_rundcpp(seed):
    net = shuffled(seed)
    for kind in ("gen", "sgen", "load"):
        net[kind]["controllable"] = False
    net.poly_cost, net.dcline["max_p_mw"] = net.poly_cost[:1], np.nan
    for kind in ("line", "trafo", "trafo3w"):
        net[kind]["max_loading_percent"] = 0.0
    network = fp.Study(net).network
    pp.rundcpp(net, numba=False)
    flows, expected = clear(network).flow[0].to_series(), theirs(net)
    assert {name: flows.get(name, 0) for name in expected} == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_cost_and_prices_equal_those_of_rundcopp(seed):
    net = shuffled(seed)
    network = fp.Study(net).network
    pp.rundcopp(net, numba=False, switch_rx_ratio=2)  # as rundcpp has it
    market = clear(network)
    assert float(market.objective) == pytest.approx(net.res_cost, abs=0.01)
    prices = market.lmp[0].sel(bus=["bus 0", "bus 1", "bus 2"])
    assert prices.values == pytest.approx(net.res_bus.lam_p[:3].to_numpy(), abs=0.01)


def upstream_columns(kind):
    """Those of an empty table, and the optional ones of pandapower's schema."""
    columns = set(empty()[kind])
    if importlib.util.find_spec(module := f"pandapower.network_schema.{kind}"):
        columns |= set(getattr(importlib.import_module(module), f"{kind}_schema").columns)
    return columns


@cache
def empty():
    return pp.create_empty_network()


def test_every_other_table_is_refused_or_noted():
    tables = {kind for kind, table in empty().items() if isinstance(table, pd.DataFrame)}
    others = {kind for kind in tables - set(READ) if not kind.startswith(("_", "res_"))}
    assert {"svc", "measurement", "controller"} < others
    for kind in others:
        row = pd.DataFrame(True, [0], empty()[kind].columns)
        try:
            said = " ".join(read_pandapower({**meshed(), kind: row}).notes)
        except InputError as error:
            said = str(error)
        assert kind in said.lower()


@pytest.mark.filterwarnings("ignore:Shunts with step_dependency_table")
def test_every_other_column_is_noted_and_changes_no_flow_of_pandapowers():
    pytest.importorskip("pandera")
    net = copy.deepcopy(meshed())
    pp.create_pwl_cost(net, 0, "gen", [[0, 1, 0]], power_type="q", check=False)
    pp.rundcpp(net, numba=False)
    before = theirs(net)
    others = {kind: upstream_columns(kind) - set(READ[kind]) | {"novel"} for kind in READ}
    for kind, columns in others.items():
        for column in columns:
            net[kind][column] = True if net[kind].dtypes.get(column) == np.dtype(bool) else 1.0
    places = read_pandapower(net).notes[-1].removeprefix("Not read in ").rstrip(".").split("; in ")
    noted = {kind: set(names.split(", ")) for kind, names in (p.split(": ") for p in places)}
    others["pwl_cost"].add("the costs of reactive power")
    assert noted == others
    pp.rundcpp(net, numba=False)
    assert theirs(net) == pytest.approx(before, abs=1e-9)


def converted(net, kind):
    """The PyPSA tables that one of pandapower's can change, or the refusal."""
    readers = {
        ("bus", "gen", "ext_grid"): buses.read_buses,
        ("line", "impedance", "switch"): lines.read_lines,
        ("dcline",): lines.read_links,
        ("shunt",): demand.read_shunts,
        ("storage",): supply.read_storage,
        ("trafo",): lambda net: transformers.read_transformers(net, pd.Series()),
        ("trafo3w",): lambda net: transformers.read_transformers(net, live(net, "trafo3w").hv_bus),
    }
    chosen = [reader for kinds, reader in readers.items() if kind in kinds]
    if kind.endswith(("gen", "grid", "cost", "load")):
        chosen.append(lambda net: supply.read_generators(net, 100, 2, []))
    if kind.startswith("asym") or kind.endswith(
        ("load", "ward", "motor", "storage", "dcline", "shunt")
    ):
        chosen.append(demand.read_loads)
    try:
        return [reader(net).to_csv() for reader in chosen]
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("kind", READ)
def test_every_column_that_is_said_to_be_read_matters(kind):
    net = copy.deepcopy(meshed())
    pp.create_storage(net, 1, 0, 44, controllable=True, min_p_mw=-9, max_p_mw=5, soc_percent=50)
    pp.create_gen(net, 3, 5, controllable=False)
    pp.create_dcline(net, 1, 3, 2, 0, 0, 1, 1)
    pp.create_pwl_cost(net, 1, "sgen", [[0, 9, 1]])
    net.asymmetric_load["p_a_mw"] = net.asymmetric_sgen["p_a_mw"] = 1.0
    net.trafo.loc[0, "tap_dependency_table"] = net.trafo3w.loc[0, "tap_dependency_table"] = True
    second = {"side": "lv", "pos": 1, "neutral": 0, "step_percent": 1, "changer_type": "Ratio"}
    net.trafo[[f"tap2_{part}" for part in second]] = list(second.values())
    words = {"name": "new", "zone": "new", "type": "new", "et": "gen", "power_type": "q"}
    words |= {"loss_side": "lv", "geo": '{"type": "Point", "coordinates": [1, 2]}'}
    before, idle = converted(net, kind), []
    assert isinstance(before, list)
    for column in READ[kind]:
        if column.endswith("phase_shifter"):
            continue  # pandapower 2's name, which the changer's type overrules
        table = net[kind].copy()
        old = table.get(column, pd.Series(np.nan, table.index))
        if column == "points":
            table[column] = [[[0, 9, 2]]]
        elif column in words or column.endswith(("_side", "_changer_type")):
            table[column] = (
                [f"new {row}" for row in table.index] if column == "name" else words.get(column, "")
            )
        elif old.dtype == bool or column == "controllable":
            table[column] = ~old.astype(bool)
        else:
            table[column] = old.astype(float).fillna(0) + (0.05 if column == "cos_phi" else 1)
        if converted({**net, kind: table}, kind) == before:
            idle.append(column)
    assert idle == []

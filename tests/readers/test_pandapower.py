"""The conversion, against pandapower's own power flow and optimal power flow."""

import copy
import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

import flexplugin as fp
from flexplugin.errors import InputError
from flexplugin.inputs.readers.conversion.shifts import convert_phase_shifts
from flexplugin.inputs.readers.pandapower import read_pandapower

pp = pytest.importorskip("pandapower", reason="needs the pandapower extra")
networks = pytest.importorskip("pandapower.networks")
pytestmark = pytest.mark.filterwarnings("ignore:tap_dependency_table is missing")


@cache
def _original(name):
    return getattr(networks, name)()


def case(name):
    return copy.deepcopy(_original(name))


@cache
def _two_buses():
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 110)
    pp.create_line_from_parameters(net, 0, 1, 20, 0.1, 0.5, 0, max_i_ka=1, parallel=2)
    pp.create_gen(net, 0, 60, min_p_mw=0, max_p_mw=100, slack=True, controllable=True)
    pp.create_load(net, 1, 50)
    return net


@pytest.fixture
def net():
    return copy.deepcopy(_two_buses())


def add_trafo(net, high, low, **options):
    options = {"pfe_kw": 0, "i0_percent": 0} | options
    return pp.create_transformer_from_parameters(net, high, low, 80, 115, 21, 0.4, 12, **options)


def assert_same_flows(net):
    """Inject what pandapower's DC power flow does, and compare every branch."""
    n = read_pandapower(net).network
    convert_phase_shifts(n)
    pp.rundcpp(net, numba=False)
    for kind in ("ext_grid", "gen", "sgen"):
        for index, mw in net[f"res_{kind}"].p_mw.items():
            if f"{kind} {index}" in n.generators.index:
                n.generators.loc[f"{kind} {index}", "p_set"] = mw
    n.links["p_set"] = n.links.p_nom * n.links.p_min_pu
    n.links.loc[[f"dcline {i}" for i in net.dcline.index], "p_set"] = (
        net.dcline.p_mw.abs().to_numpy()
    )
    n.lpf()
    flows = n.lines_t.p0.iloc[0].to_dict() | n.transformers_t.p0.iloc[0].to_dict()
    ends = {"line": "p_from_mw", "impedance": "p_from_mw", "trafo": "p_hv_mw"}
    for kind, end in ends.items():
        expected = net[f"res_{kind}"][end].fillna(0)
        converted = [flows.get(f"{kind} {index}", 0) for index in expected.index]
        assert converted == pytest.approx(expected.tolist(), abs=1e-6), kind
    for side in ("hv", "mv", "lv"):
        for index, mw in net.res_trafo3w[f"p_{side}_mw"].fillna(0).items():
            into = flows.get(f"trafo3w {index} {side}", 0) * (1 if side == "hv" else -1)
            assert into == pytest.approx(mw, abs=1e-6)
    assert max(map(abs, flows.values())) > 1
    return n


@pytest.mark.slow
@pytest.mark.parametrize("name", ["case9", "case14", "case24_ieee_rts", "case118"])
def test_flows_of_ieee_cases(name):
    assert_same_flows(case(name))


@pytest.mark.slow
def test_flows_with_switches_outages_and_other_elements():
    net = case("case9")
    fused, coupled, dead = pp.create_buses(net, 3, 345)
    net.bus.loc[dead, "in_service"] = False
    for start, end in [(fused, 8), (coupled, 4), (dead, 5), (fused, 5), (3, 6), (3, 7)]:
        last = pp.create_line_from_parameters(net, start, end, 90, 0.05, 0.4, 0, 1, parallel=2)
    net.line.loc[last - 1, "in_service"] = False
    pp.create_switch(net, 3, last, "l", closed=False)
    pp.create_switch(net, 5, fused, "b")
    pp.create_switch(net, 7, coupled, "b", z_ohm=30)
    pp.create_switch(net, 4, 8, "b", closed=False)
    pp.create_impedance(net, 4, 6, 0.01, 0.3, sn_mva=250)
    pp.create_load(net, fused, 40, scaling=0.5)
    pp.create_load(net, dead, 70)
    pp.create_sgen(net, 6, 30, scaling=0.7)
    pp.create_shunt(net, 8, q_mvar=0, p_mw=4, vn_kv=330, step=2, max_step=2)
    pp.create_ward(net, 4, 3, 1, 2, 1)
    pp.create_xward(net, 6, 5, 1, 4, 1, 1, 90, 1)
    pp.create_motor(net, 7, 9, 0.9, efficiency_percent=90, loading_percent=70)
    pp.create_storage(net, 3, -6, 20)
    pp.create_dcline(net, 3, 8, 25, 4, 1.5, 1, 1)
    pp.create_dcline(net, 5, 4, -15, 2, 0.5, 1, 1, max_p_mw=40)
    n = assert_same_flows(net)
    assert len(n.buses) == 10
    assert n.links.p_nom.tolist() == [25, 40]
    assert n.links.p_min_pu.tolist() == [1, 0]


@pytest.mark.slow
@pytest.mark.parametrize("side", ["hv", "lv"])
def test_flows_through_tapped_transformers_with_a_vector_group(net, side):
    low = pp.create_bus(net, 20)
    pp.create_load(net, low, 60)
    tap = {"tap_side": side, "tap_neutral": 1, "tap_pos": 5, "tap_step_percent": 1.5}
    losses = {"pfe_kw": 300, "i0_percent": 2, "parallel": 2, "df": 0.9, "max_loading_percent": 50}
    add_trafo(net, 0, low, shift_degree=150, tap_changer_type="Ratio", **tap, **losses)
    add_trafo(net, 1, low, shift_degree=150)
    pp.create_switch(net, low, add_trafo(net, 1, low), "t", closed=False)
    trafos = assert_same_flows(net).transformers
    assert (trafos.s_nom * trafos.s_max_pu).tolist() == pytest.approx([72, 80])
    assert not trafos.phase_shift.any()


@pytest.mark.slow
def test_dispatch_and_prices_equal_the_optimal_power_flow():
    net = case("case9")
    net.poly_cost[["cp0_eur", "cp2_eur_per_mw2"]] = 0.0
    net.line["max_loading_percent"] = 55.0
    n = read_pandapower(net).network
    pp.rundcopp(net, numba=False)
    n.optimize(include_objective_constant=False, log_to_console=False)
    assert np.ptp(net.res_bus.lam_p) > 1
    assert n.objective == pytest.approx(net.res_cost, rel=1e-5)
    prices = n.buses_t.marginal_price.iloc[0]
    assert prices.tolist() == pytest.approx(net.res_bus.lam_p.tolist(), abs=1e-3)


def test_keeps_what_pypsas_importer_loses(net):
    pp.create_poly_cost(net, 0, "gen", cp1_eur_per_mw=20)
    net.load["in_service"] = False
    n = read_pandapower(net).network
    assert n.generators.loc["gen 0", ["p_nom", "marginal_cost"]].tolist() == [100, 20]
    assert n.loads.empty
    assert n.lines.loc["line 0", ["s_nom", "x"]].tolist() == pytest.approx([381.05, 5], abs=0.01)


@pytest.mark.parametrize(("percent", "rating"), [(50, 152.42), (0, np.inf)])
def test_line_rating(net, percent, rating):
    net.line[["max_loading_percent", "df"]] = percent, 0.8
    assert read_pandapower(net).network.lines.s_nom.item() == pytest.approx(rating, abs=0.01)


def test_quadratic_cost_becomes_a_curve(net):
    net.gen["min_p_mw"] = 20.0
    pp.create_poly_cost(net, 0, "gen", cp0_eur=100, cp1_eur_per_mw=10, cp2_eur_per_mw2=0.1)
    unit = read_pandapower(net, segments=2).network.generators.loc["gen 0"]
    assert np.allclose(json.loads(unit.cost_curve), [[20, 340], [60, 1060], [100, 2100]])
    assert [unit.marginal_cost, unit.stand_by_cost] == pytest.approx([22, -100])


@pytest.mark.slow
@pytest.mark.parametrize("load", [15, 50, 95])
def test_piecewise_cost_equals_pandapowers(net, load):
    net.gen["min_p_mw"], net.load["p_mw"] = 10.0, float(load)
    pp.create_pwl_cost(net, 0, "gen", [[5, 30, 10], [30, 60, 25], [60, 80, 40]])
    curve = np.array(json.loads(read_pandapower(net).network.generators.cost_curve.item()))
    pp.rundcopp(net, numba=False)
    assert curve[[0, -1], 0].tolist() == [10, 100]
    assert np.interp(load, *curve.T) == pytest.approx(net.res_cost, rel=1e-5)


def test_output_ranges_and_notes(net):
    pp.create_sgen(net, 1, 30, scaling=0.5, name="roof")
    pp.create_ext_grid(net, 0)
    system = read_pandapower(net)
    units = system.network.generators
    low, high = units.p_min_pu * units.p_nom, units.p_max_pu * units.p_nom
    assert (low["roof"], high["roof"]) == (15, 15)
    assert low["ext_grid 0"] < -115 and high["ext_grid 0"] > 50
    assert "'ext_grid 0': a missing output limit" in system.notes[0]
    assert "'ext_grid 0', 'gen 0': no cost" in system.notes[1]


@pytest.mark.slow
def test_names_are_kept_where_they_are_unique(net):
    net.bus["name"] = ["North", "South"]
    net.gen["name"] = "twin"
    pp.create_sgen(net, 1, 5, name="twin")
    before = copy.deepcopy(net)
    units = read_pandapower(net).network.generators
    assert units.bus.to_dict() == {"gen 0": "North", "sgen 0": "South"}
    assert pp.toolbox.nets_equal(net, before)


@pytest.mark.slow
def test_flows_through_phase_shifters(net):
    low = pp.create_bus(net, 20)
    pp.create_load(net, low, 60)
    add_trafo(net, 0, low, shift_degree=150)
    add_trafo(net, 1, low, shift_degree=155)
    for changer, side, steps in [
        ("Ideal", "hv", {"tap_step_degree": 1}),
        ("Ideal", "lv", {"tap_step_percent": 2}),
        ("Ratio", "lv", {"tap_step_degree": 60, "tap_step_percent": 2}),
    ]:
        tap = {"tap_changer_type": changer, "tap_side": side, "tap_neutral": 0, "tap_pos": 2}
        add_trafo(net, 1, low, shift_degree=150, **tap, **steps)
    assert len(assert_same_flows(net).links) == 4


@pytest.mark.slow
def test_flows_through_three_windings(net):
    middle, low = pp.create_bus(net, 20), pp.create_bus(net, 10)
    pp.create_loads(net, [middle, low], [30, 12])
    add_trafo(net, 0, middle)
    data = 110, 21, 10, 63, 40, 25, 10.4, 9, 6, 0.3, 0.25, 0.2, 35, 0.9
    for high, side in [(0, "hv"), (1, "mv"), (1, "lv")]:
        tap = {"tap_side": side, "tap_neutral": 0, "tap_pos": 3, "tap_step_percent": 1.2}
        last = pp.create_transformer3w_from_parameters(
            net, high, middle, low, *data, tap_changer_type="Ratio", **tap
        )
    pp.create_switch(net, middle, last, "t3", closed=False)
    assert_same_flows(net)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda net: pp.create_storage(net, 0, 1, 4, controllable=True), "storage '0'.*min_p_mw"),
        (lambda net: pp.create_svc(net, 0, 1, -10, 1, 90), "svc '0'"),
        (lambda net: add_trafo(net, 0, 1, tap_dependency_table=True), "trafo '0'.*its tap_pos"),
        (lambda net: pp.create_impedance(net, 0, 1, 0, 0.1, 100, xtf_pu=0.2), "impedance '0'"),
        (lambda net: pp.create_gen(net, 1, 0, min_p_mw=9, max_p_mw=5), "gen '1'.*min_p_mw"),
        (lambda net: pp.create_poly_cost(net, 0, "load", 5), "load '0'"),
        (
            lambda net: pp.create_poly_cost(net, 0, "gen", 5, cp2_eur_per_mw2=-1),
            "'gen 0' is not convex",
        ),
        (lambda net: pp.create_pwl_cost(net, 0, "gen", [[0, 5, 1], [7, 9, 2]]), "gen '0'.*gap"),
        (lambda net: net.bus.drop(1, inplace=True), "bus does not exist"),
    ],
)
def test_refuses_by_name(net, change, message):
    change(net)
    with pytest.raises(InputError, match=message):
        read_pandapower(net)


def test_unsupported_element_out_of_service_is_no_obstacle(net):
    pp.create_svc(net, 0, 1, -10, 1, 90, in_service=False)
    assert len(read_pandapower(net).network.buses) == 2


@pytest.mark.slow
def test_a_controllable_load_buys_until_its_value_falls_to_the_price(net):
    pp.create_poly_cost(net, 0, "gen", 20)
    bid = pp.create_load(net, 1, 5, controllable=True, min_p_mw=0, max_p_mw=40)
    pp.create_pwl_cost(net, bid, "load", [[0, 10, -70], [10, 25, -30], [25, 40, -5]])
    study = fp.Study(net)
    market = fp.clear(study.network)
    assert float(market.objective) == pytest.approx(75 * 20 - 10 * 70 - 15 * 30)
    assert "The cost of load '1' is a function of the power that it draws" in study.notes[0]


def test_a_quadratic_value_of_a_load(net):
    bid = pp.create_load(net, 1, 5, controllable=True, min_p_mw=0, max_p_mw=40)
    pp.create_poly_cost(net, bid, "load", -60, cp0_eur=7, cp2_eur_per_mw2=0.5)
    curve = read_pandapower(net, segments=2).network.generators.cost_curve["load 1"]
    assert json.loads(curve) == [[-40, 7 - 2400 + 800], [-20, 7 - 1200 + 200], [0, 7]]


def test_what_pandapower_would_solve_otherwise_is_noted(net):
    pp.create_load(net, pp.create_bus(net, 110, name="far"), 5)
    pp.create_ext_grid(net, 1)
    net.user_pf_options["trafo_model"] = "pi"
    said = " ".join(read_pandapower(net).notes)
    assert "Bus 'far' reaches no ext_grid" in said
    assert "'ext_grid 0', 'gen 0' share an island" in said
    assert "1 branches have no max_loading_percent" in said
    assert "in the network: user_pf_options" in said


def test_controllable_storage(net):
    limits = {"min_p_mw": -10, "max_p_mw": 5, "min_e_mwh": 4, "soc_percent": 50}
    pp.create_storage(net, 1, 0, 44, controllable=True, **limits)
    unit = read_pandapower(net).network.storage_units.loc["storage 0"]
    columns = ["p_nom", "p_min_pu", "max_hours", "state_of_charge_initial"]
    assert unit[columns].tolist() == [10, -0.5, 4, 18]


@pytest.mark.slow
def test_a_json_file_gives_what_memory_gives(tmp_path):
    net = case("case14")
    pp.create_pwl_cost(
        net, pp.create_sgen(net, 3, 1, controllable=True), "sgen", [[0, 5, 1], [5, 9, 2]]
    )
    pp.to_json(net, path := tmp_path / "case.json")
    assert fp.Study(path).notes == fp.Study(net).notes
    read, held = fp.Study(path).network, fp.Study(net).network
    for component in held.components:
        pd.testing.assert_frame_equal(read.components[component.name].static, component.static)
    path.write_text(path.read_text().replace("vn_kv", "kv"))
    with pytest.raises(InputError, match=r"case\.json: a table is missing or damaged.*vn_kv"):
        fp.Study(path)

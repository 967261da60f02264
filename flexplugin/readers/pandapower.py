"""A pandapower network as a PyPSA one, with the limits and costs of its DC optimal power flow.

PyPSA's own importer loses generator limits, costs, parallel circuits and service states.
"""

import json
from typing import Any

import numpy as np
import pandas as pd
import pypsa
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from flexplugin.arrays import Floats
from flexplugin.errors import InputError, listed
from flexplugin.readers.system import System

Net = Any  # a pandapowerNet: a mapping of tables, so reading it needs no import of pandapower

_GENERATORS = ("ext_grid", "gen", "sgen")
_CONVERTED = {"bus", "line", "trafo", "impedance", "dcline", "load", "shunt", *_GENERATORS}
_TERMINALS = ["bus", "from_bus", "to_bus", "hv_bus", "lv_bus"]
_SWITCHED = {"line": "l", "trafo": "t"}
_SWITCH_R_OVER_X = 2  # the default of pandapower's power flows


def read_pandapower(net: Net, segments: int = 8) -> System:
    """Convert what is in service; a quadratic cost becomes a curve of so many segments."""
    _refuse_other_elements(net)
    buses = _buses(net)
    notes: list[str] = []
    loads = _loads(net)
    tables = {
        "Line": _joined(line=_lines(net), impedance=_impedances(net), switch=_couplers(net)),
        "Transformer": _joined(trafo=_transformers(net)),
        "Link": _joined(dcline=_links(net)),
        "Load": loads,
        "Generator": _generators(net, loads.p_set.abs().sum(), segments, notes),
    }
    network = pypsa.Network(name=str(net.name or ""))
    network.add("Carrier", ["AC", "DC"])
    kept = buses.drop_duplicates("name").set_index("name")
    network.add("Bus", kept.index, **kept)
    for component, table in tables.items():
        _add(network, component, table, buses["name"])
    _remove_vector_groups(network, notes)
    return System(network, notes=notes)


# Tables


def _live(net: Net, kind: str) -> pd.DataFrame:
    """The elements that are in service, on buses in service, and not switched off."""
    table = net[kind]
    terminals = table[table.columns.intersection(_TERMINALS)]
    _refuse(kind, ~terminals.isin(net.bus.index).all(axis=1), "its bus does not exist")
    live = terminals.isin(net.bus.index[net.bus.in_service.astype(bool)]).all(axis=1)
    opened = net.switch[~net.switch.closed.astype(bool) & (net.switch.et == _SWITCHED.get(kind))]
    return table[live & _optional(table, "in_service", True) & ~table.index.isin(opened.element)]


def _optional(table: pd.DataFrame, name: str, default: Any) -> pd.Series:
    """A column that may be absent or partly blank."""
    if name not in table:
        return pd.Series(default, table.index)
    given = table[name].astype(object)
    return given.where(given.notna(), default).astype(type(default))


def _refuse(kind: str, wrong: pd.Series, reason: str) -> None:
    if wrong.any():
        raise InputError(
            f"Cannot convert pandapower {kind} {listed(wrong.index[wrong])}: {reason}."
        )


def _refuse_other_elements(net: Net) -> None:
    for kind, table in net.items():
        is_element = isinstance(table, pd.DataFrame) and "in_service" in table
        if is_element and kind not in _CONVERTED and not kind.startswith(("_", "res_")):
            reason = "this kind of element is not supported; replace it or take it out of service"
            _refuse(kind, _optional(table, "in_service", True), reason)


def _joined(**tables: pd.DataFrame) -> pd.DataFrame:
    """One table by name. An element without a name of its own is called "<kind> <index>"."""
    filled = {kind: table for kind, table in tables.items() if len(table)} or tables
    joined = pd.concat({kind: table.astype({"name": object}) for kind, table in filled.items()})
    given = _optional(joined, "name", "").astype(object)
    fallback = pd.Series([f"{kind} {index}" for kind, index in joined.index], joined.index)
    usable = (given != "") & ~given.duplicated(keep=False) & ~given.isin(fallback)
    return joined.drop(columns="name").set_axis(list(given.where(usable, fallback)))


def _add(network: pypsa.Network, component: str, table: pd.DataFrame, buses: pd.Series) -> None:
    terminals = table.columns.intersection(["bus", "bus0", "bus1"])
    table = table.assign(**{terminal: table[terminal].map(buses) for terminal in terminals})
    if component in ("Line", "Transformer"):
        table = table[table.bus0 != table.bus1]  # bridged by a closed switch: it carries nothing
    if len(table):
        network.add(component, table.index, **table)


def _incidence(starts: Any, ends: Any, buses: pd.Index) -> sparse.csr_matrix:
    identity = sparse.identity(len(buses), format="csr")
    return identity[buses.get_indexer(starts)] - identity[buses.get_indexer(ends)]


# Buses and switches


def _buses(net: Net) -> pd.DataFrame:
    """Buses by pandapower's index. Those joined by ideal switches share the first one's name."""
    bus = _live(net, "bus")
    if bus.empty:
        raise InputError("The pandapower network has no bus in service.")
    ideal = _closed_couplers(net).query("z_ohm <= 0")
    incidence = _incidence(ideal.bus, ideal.element, bus.index)
    _, node = connected_components(incidence.T @ incidence)
    names = pd.Series(_joined(bus=bus[["name"]]).index, bus.index)
    x, y = np.transpose([_position(geo) for geo in _optional(bus, "geo", "")])
    return pd.DataFrame(
        {
            "name": names.groupby(node).transform("first"),
            "v_nom": bus.vn_kv,
            "x": x,
            "y": y,
            "zone": _optional(bus, "zone", "").str.removesuffix(".0"),
        }
    )


def _position(geo: str) -> list[float]:
    point = json.loads(geo or "null")
    return point["coordinates"][:2] if point and point["type"] == "Point" else [0.0, 0.0]


def _closed_couplers(net: Net) -> pd.DataFrame:
    switch = _live(net, "switch")
    closed = switch.closed.astype(bool) & (switch.et == "b")
    coupler = switch[closed & switch.element.isin(_live(net, "bus").index)]
    return coupler.assign(z_ohm=_optional(coupler, "z_ohm", 0.0))


def _voltage(net: Net, buses: pd.Series) -> pd.Series:
    return buses.map(net.bus.vn_kv).astype(float)


# Branches


def _line_table(
    table: pd.DataFrame, ends: tuple[str, str], r: pd.Series, x: pd.Series, rating: pd.Series
) -> pd.DataFrame:
    """Lines in ohms and MVA. To pandapower, a rating of zero is no limit."""
    columns = {"name": table["name"], "bus0": table[ends[0]], "bus1": table[ends[1]]}
    limit = rating.where(rating > 0, np.inf)
    length = _optional(table, "length_km", 0.0)
    return pd.DataFrame(columns).assign(r=r, x=x, s_nom=limit, length=length, carrier="AC")


def _loading(table: pd.DataFrame) -> pd.Series:
    return table.df * _optional(table, "max_loading_percent", 100.0) / 100


def _lines(net: Net) -> pd.DataFrame:
    line = _live(net, "line")
    length = line.length_km / line.parallel
    circuit = np.sqrt(3) * _voltage(net, line.from_bus) * line.max_i_ka
    r, x = line.r_ohm_per_km * length, line.x_ohm_per_km * length
    return _line_table(line, ("from_bus", "to_bus"), r, x, circuit * line.parallel * _loading(line))


def _impedances(net: Net) -> pd.DataFrame:
    table = _live(net, "impedance")
    asymmetric = (table.xft_pu - table.xtf_pu).abs() > 1e-9 * table.xft_pu.abs()
    _refuse("impedance", asymmetric, "its reactance differs between the two directions")
    base = _voltage(net, table.from_bus) ** 2 / table.sn_mva
    r, x = table.rft_pu * base, table.xft_pu * base
    return _line_table(table, ("from_bus", "to_bus"), r, x, table.sn_mva)


def _couplers(net: Net) -> pd.DataFrame:
    """Closed switches between buses that have an impedance."""
    switch = _closed_couplers(net).query("z_ohm > 0")
    x = switch.z_ohm / np.hypot(1, _SWITCH_R_OVER_X)
    rating = np.sqrt(3) * _voltage(net, switch.bus) * _optional(switch, "in_ka", 0.0)
    return _line_table(switch, ("bus", "element"), _SWITCH_R_OVER_X * x, x, rating)


def _transformers(net: Net) -> pd.DataFrame:
    trafo = _live(net, "trafo")
    high = trafo.vn_hv_kv * _tap_factor(trafo, "hv") / _voltage(net, trafo.hv_bus)
    low = trafo.vn_lv_kv * _tap_factor(trafo, "lv") / _voltage(net, trafo.lv_bus)
    impedance = _series_impedance(trafo) * low.to_numpy(float) ** 2
    loading = _loading(trafo)
    return pd.DataFrame(
        {
            "name": trafo["name"],
            "bus0": trafo.hv_bus,
            "bus1": trafo.lv_bus,
            "r": impedance.real,
            "x": impedance.imag,
            "s_nom": trafo.sn_mva * trafo.parallel,  # also the base of r and x, so never infinite
            "s_max_pu": loading.where(loading > 0, np.inf),
            "tap_ratio": high / low,
            "phase_shift": trafo.shift_degree,
        }
    )


def _tap_factor(trafo: pd.DataFrame, side: str) -> pd.Series:
    """What the tap changers on one side make of its rated voltage."""
    tabled = _optional(trafo, "tap_dependency_table", False)
    _refuse("trafo", tabled, "tap dependency tables are not supported")
    factor = pd.Series(1.0, trafo.index)
    for tap in ("tap", "tap2"):
        changer = _optional(trafo, f"{tap}_changer_type", "")
        steps = _optional(trafo, f"{tap}_pos", np.nan) - _optional(trafo, f"{tap}_neutral", np.nan)
        steps = steps.fillna(0) * (_optional(trafo, f"{tap}_side", "") == side) * (changer != "")
        shifts = (changer == "Ideal") | (_optional(trafo, f"{tap}_step_degree", 0.0) != 0)
        _refuse("trafo", shifts & (steps != 0), "its tap shifts the phase; set it to neutral")
        factor *= 1 + steps * _optional(trafo, f"{tap}_step_percent", 0.0) / 100
    return factor


def _series_impedance(trafo: pd.DataFrame) -> Floats:
    """Per unit of its own rating: the series arm of the pi that equals pandapower's T model."""
    z, r = trafo.vk_percent.to_numpy(float) / 100, trafo.vkr_percent.to_numpy(float) / 100
    x = np.sign(z) * np.sqrt(z**2 - r**2)
    iron = (trafo.pfe_kw / 1000 / trafo.sn_mva).to_numpy(float)
    magnetising = np.sqrt(((trafo.i0_percent.to_numpy(float) / 100) ** 2 - iron**2).clip(0))
    high = r * _optional(trafo, "leakage_resistance_ratio_hv", 0.5).to_numpy()
    high = high + 1j * x * _optional(trafo, "leakage_reactance_ratio_hv", 0.5).to_numpy()
    low = r + 1j * x - high
    return high + low + high * low * (iron - 1j * magnetising)


def _remove_vector_groups(network: pypsa.Network, notes: list[str]) -> None:
    """Phase shifts that cancel around every loop move no power. Refuse any others."""
    shifts = network.transformers.phase_shift
    if not shifts.any():
        return
    branches = [network.transformers, network.lines]
    starts, ends = (np.concatenate([table[end] for table in branches]) for end in ("bus0", "bus1"))
    incidence = _incidence(starts, ends, network.buses.index)
    _, island = connected_components(incidence.T @ incidence)
    free = incidence[:, pd.Index(island).duplicated()]  # all but one bus of each island
    wanted = np.pad(shifts.to_numpy(), (0, len(network.lines)))
    left = free @ spsolve((free.T @ free).tocsc(), free.T @ wanted) - wanted
    in_loop = (shifts != 0) & (np.abs(left[: len(shifts)]) > 1e-6)
    _refuse("trafo", in_loop, "its phase shift drives a loop flow; set shift_degree to 0")
    notes.append(
        f"The phase shift of {listed(shifts.index[shifts != 0])} moves no power: set to 0."
    )
    network.transformers["phase_shift"] = 0.0


def _one_way_dclines(net: Net) -> pd.DataFrame:
    """DC lines, turned to point the way that their set point sends power."""
    line = _live(net, "dcline")
    forward = line.p_mw >= 0
    return line.assign(
        from_bus=line.from_bus.where(forward, line.to_bus),
        to_bus=line.to_bus.where(forward, line.from_bus),
        p_mw=line.p_mw.abs(),
    )


def _links(net: Net) -> pd.DataFrame:
    """A DC line with no `max_p_mw` stays at its set point."""
    line = _one_way_dclines(net)
    limit = _optional(line, "max_p_mw", np.nan)
    return pd.DataFrame(
        {
            "name": line["name"],
            "bus0": line.from_bus,
            "bus1": line.to_bus,
            "carrier": "DC",
            "p_nom": limit.fillna(line.p_mw),
            "p_min_pu": limit.isna().astype(float),
            "efficiency": 1 - line.loss_percent / 100,
        }
    )


# Loads and generators


def _loads(net: Net) -> pd.DataFrame:
    """Loads, with what shunts and the converters of DC lines consume."""
    load, shunt, dcline = _live(net, "load"), _live(net, "shunt"), _one_way_dclines(net)
    _refuse("load", _optional(load, "controllable", False), "it is controllable; make it an sgen")
    tabled = _optional(shunt, "step_dependency_table", False)
    _refuse("shunt", tabled, "step dependency tables are not supported")
    ratio = (_voltage(net, shunt.bus) / shunt.vn_kv).fillna(1)
    shunt = shunt.assign(p_set=shunt.p_mw * shunt.step * ratio**2)
    converter = dcline.assign(bus=dcline.to_bus, p_set=dcline.loss_mw)
    columns = ["name", "bus", "p_set"]
    return _joined(
        load=load.assign(p_set=load.p_mw * load.scaling)[columns],
        shunt=shunt.query("p_set != 0")[columns],
        dcline=converter.query("p_set != 0")[columns],
    )


def _generators(net: Net, demand: float, segments: int, notes: list[str]) -> pd.DataFrame:
    costs = _costs_by_element(net)
    tables = {kind: _output_range(net, kind) for kind in _GENERATORS}
    units = _joined(**tables)
    elements = [(kind, index) for kind, table in tables.items() for index in table.index]

    # PyPSA needs a finite capacity. This one is more than the network can take or give.
    limits = units[["low", "high"]].astype(float)
    ample = max(2 * (demand + limits.abs().replace(np.inf, 0).max(axis=1).sum()), 1.0)
    unlimited = units.index[np.isinf(limits).any(axis=1)]
    if len(unlimited):
        notes.append(f"{listed(unlimited)}: a missing output limit is taken as {ample:,.0f} MW.")
    low, high = limits.low.clip(lower=-ample), limits.high.clip(upper=ample)
    priced = np.array([element in costs for element in elements], bool)
    free = units.index[(low < high) & ~priced]
    if len(free):
        notes.append(f"{listed(free)}: no cost is given, so the output is free.")

    rows = [
        _cost_columns(element, *_cost_points(costs.get(element), least, most, segments))
        for element, least, most in zip(elements, low, high, strict=True)
    ]
    p_nom = np.maximum(low.abs(), high.abs())
    table = pd.DataFrame(rows, units.index, ["marginal_cost", "stand_by_cost", "cost_curve"])
    per_unit = {"p_min_pu": (low / p_nom).fillna(0), "p_max_pu": (high / p_nom).fillna(1)}
    return table.assign(bus=units.bus, control=units.control, p_nom=p_nom, **per_unit)


def _output_range(net: Net, kind: str) -> pd.DataFrame:
    """Lowest and highest MW. A unit that is not controllable stays at its set point."""
    table = _live(net, kind)
    is_grid = kind == "ext_grid"
    free = _optional(table, "controllable", kind == "gen") | is_grid
    set_point = _optional(table, "p_mw", 0.0) * _optional(table, "scaling", 1.0)
    low = _optional(table, "min_p_mw", -np.inf if is_grid else 0.0).where(free, set_point)
    high = _optional(table, "max_p_mw", np.inf).where(free, set_point)
    _refuse(kind, low > high, "min_p_mw is above max_p_mw")
    control = np.where(_optional(table, "slack", is_grid), "Slack", "PQ")
    return table[["name", "bus"]].assign(low=low, high=high, control=control)


# Costs


def _costs_by_element(net: Net) -> dict[tuple[str, int], Any]:
    """The row of `poly_cost` or `pwl_cost` that prices each element's active power."""
    rows = [*net.poly_cost.itertuples(), *net.pwl_cost.query("power_type == 'p'").itertuples()]
    costs = {}
    for row in rows:
        label = f"Cannot convert the cost of pandapower {row.et} '{row.element}'"
        if row.et not in _GENERATORS and row.element in _live(net, row.et).index:
            raise InputError(f"{label}: only {listed(_GENERATORS)} may have one.")
        if (row.et, row.element) in costs:
            raise InputError(f"{label}: it has two.")
        costs[row.et, row.element] = row
    return costs


def _cost_points(cost: Any, low: float, high: float, segments: int) -> tuple[Floats, Floats]:
    """MW and $/h at the corners of a cost curve from `low` to `high`."""
    ends = np.array([low, high if high > low else low + 1])  # a fixed unit still has a slope
    if cost is None:
        return ends, np.zeros(2)
    if hasattr(cost, "points"):
        return _piecewise_points(cost, ends, bends=high > low)
    curved = cost.cp2_eur_per_mw2 != 0 and high > low
    mw = np.linspace(low, high, segments + 1) if curved else ends
    return mw, np.polyval([cost.cp2_eur_per_mw2, cost.cp1_eur_per_mw, cost.cp0_eur], mw)


def _piecewise_points(cost: Any, ends: Floats, bends: bool) -> tuple[Floats, Floats]:
    """As in pandapower, the first segment points at the origin and the outer ones run on."""
    start, end, slope = np.array(cost.points, float).T
    if not np.allclose(start[1:], end[:-1]):
        raise InputError(f"The cost of pandapower {cost.et} '{cost.element}' has a gap.")
    corners = start[1:]
    inside = corners[(ends[0] < corners) & (corners < ends[1]) & bends]
    mw = np.array([ends[0], *inside, ends[1]])
    return mw, slope[0] * mw + (mw[:, None] - corners).clip(0) @ np.diff(slope)


def _cost_columns(element: tuple[str, int], mw: Floats, cost: Floats) -> tuple[float, float, str]:
    """The chord of a curve, which plain PyPSA can use, and the curve itself if it bends."""
    if (np.diff(np.diff(cost) / np.diff(mw)) < -1e-7).any():
        raise InputError(f"The cost of pandapower {element[0]} '{element[1]}' is not convex.")
    slope = (cost[-1] - cost[0]) / (mw[-1] - mw[0])
    curve = json.dumps(np.column_stack([mw, cost]).tolist()) if len(mw) > 2 else ""
    return slope, round(cost[0] - slope * mw[0], 6), curve

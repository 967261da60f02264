"""One solved snapshot of a PyPSA network as a pandapower network."""

from typing import Any

import numpy as np
import pandas as pd
import pypsa
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from flexplugin.errors import InputError
from flexplugin.inputs.der.seller import CARRIER
from flexplugin.inputs.readers.conversion.frames import dense
from flexplugin.inputs.readers.pandapower import Net
from flexplugin.outputs.export.solved import SLACKS

_TRACE = 1e-6  # MW


def import_pandapower() -> Any:
    try:
        import pandapower
    except ImportError:
        raise InputError(
            "An AC power flow needs pandapower. "
            'In flexplugin\'s folder, run: pip install ".[pandapower]"'
        ) from None
    return pandapower


def ac_model(network: pypsa.Network, reactive: pd.Series) -> Net:
    """`reactive` is each load's Mvar. Buses of other carriers than AC are left out."""
    pp = import_pandapower()
    buses = network.buses[network.buses.carrier == "AC"]
    if buses.empty:
        raise InputError("The network has no bus with the carrier 'AC'.")
    net = pp.create_empty_network(name=network.name, sn_mva=100, add_stdtypes=False)
    pp.create_buses(net, len(buses), buses.v_nom.to_numpy(), name=list(buses.index))
    net.bus["min_vm_pu"] = buses.v_mag_pu_min.to_numpy()
    net.bus["max_vm_pu"] = buses.v_mag_pu_max.to_numpy()
    _add_lines(net, network)
    _add_transformers(net, network)
    _add_demand(net, network, reactive)
    _add_generators(net, network)
    _choose_slacks(net)
    return net


def _placed(net: Net, table: pd.DataFrame) -> pd.DataFrame:
    """The rows that stand on AC buses, with pandapower's numbers for those."""
    number = pd.Index(net.bus["name"])
    ends = {end: number.get_indexer(table[end]) for end in ("bus", "bus0", "bus1") if end in table}
    return table.assign(**ends)[np.min(list(ends.values()), axis=0) >= 0]


def _now(network: pypsa.Network, component: str, attribute: str) -> pd.Series:
    names = network.components[component].static.index
    return dense(network, component, attribute, names).iloc[0]


def _rated(net: Net, network: pypsa.Network, component: str) -> pd.DataFrame:
    table, share = network.components[component].static, _now(network, component, "s_max_pu")
    return _placed(net, table.assign(rating=(table.s_nom * share).fillna(0)))


def _add_lines(net: Net, network: pypsa.Network) -> None:
    lines = _rated(net, network, "Line")
    if lines.empty:
        return
    kv = net.bus.vn_kv.to_numpy()[lines.bus0]
    import_pandapower().create_lines_from_parameters(
        net,
        lines.bus0.to_numpy(),
        lines.bus1.to_numpy(),
        length_km=1.0,
        r_ohm_per_km=lines.r.to_numpy(),
        x_ohm_per_km=lines.x.to_numpy(),
        c_nf_per_km=lines.b.to_numpy() / (2 * np.pi * net.f_hz) * 1e9,
        g_us_per_km=lines.g.to_numpy() * 1e6,
        max_i_ka=lines.rating.to_numpy() / (np.sqrt(3) * kv),
        name=list(lines.index),
    )
    net.line["rating_mva"] = lines.rating.to_numpy()


def _add_transformers(net: Net, network: pypsa.Network) -> None:
    """The series arm of each pi model. Its shunts follow, since a `trafo` takes no charging."""
    table, pp = _rated(net, network, "Transformer"), import_pandapower()
    if table.empty:
        return
    taps = [table.tap_ratio.where(table.tap_side == side, 1).to_numpy() for side in (0, 1)]
    kv = [net.bus.vn_kv.to_numpy()[table[end]] for end in ("bus0", "bus1")]
    r, x = ((100 * table[part] * table.s_nom).to_numpy() for part in ("r_pu", "x_pu"))
    pp.create_transformers_from_parameters(
        net,
        table.bus0.to_numpy(),
        table.bus1.to_numpy(),
        sn_mva=table.s_nom.to_numpy(),
        vn_hv_kv=kv[0] * taps[0],
        vn_lv_kv=kv[1] * taps[1],
        vkr_percent=r,
        vk_percent=np.sign(x) * np.hypot(r, x),
        pfe_kw=0.0,
        i0_percent=0.0,
        shift_degree=table.phase_shift.to_numpy(),
        name=list(table.index),
    )
    net.trafo["rating_mva"] = table.rating.to_numpy()
    for end, side, tap in zip(("bus0", "bus1"), ("hv", "lv"), taps, strict=True):
        half = table[["g_pu", "b_pu"]].div(2 * tap**2, axis=0).assign(bus=table[end])
        net.trafo[f"{side}_shunt"] = _add_shunts(net, half)


def _add_shunts(net: Net, table: pd.DataFrame) -> np.ndarray:
    """pandapower's index of each shunt, or -1 where there is nothing to add."""
    used, index = ((table.g_pu != 0) | (table.b_pu != 0)).to_numpy(), np.full(len(table), -1)
    if used.any():
        table = table[used]
        index[used] = import_pandapower().create_shunts(
            net,
            table.bus.to_numpy(),
            q_mvar=-table.b_pu.to_numpy(),
            p_mw=table.g_pu.to_numpy(),
            vn_kv=net.bus.vn_kv.to_numpy()[table.bus],
            name=list(table.index),
        )
    return index


def _add_demand(net: Net, network: pypsa.Network, reactive: pd.Series) -> None:
    """Loads, shunts, storage and the ends of links."""
    loads, storage = network.loads[["bus"]], network.storage_units[["bus"]]
    links = network.links
    parts = [loads.assign(p=_first(network.loads_t.p), q=reactive)]
    parts.append(storage.assign(p=0 - _first(network.storage_units_t.p), q=0.0))
    for end in "01":
        drawn = _first(network.links_t[f"p{end}"]).reindex(links.index)
        parts.append(pd.DataFrame({"bus": links[f"bus{end}"], "p": drawn, "q": 0.0}))
    for part in (_placed(net, part) for part in parts):
        if len(part):
            import_pandapower().create_loads(
                net,
                part.bus.to_numpy(),
                part.p.to_numpy(),
                part.q.to_numpy(),
                name=list(part.index),
            )
    _add_shunts(net, _placed(net, network.shunt_impedances))


def _first(series: pd.DataFrame) -> pd.Series:
    return series.iloc[0].astype(float)


def _add_generators(net: Net, network: pypsa.Network) -> None:
    pp, units = import_pandapower(), network.generators
    units = units.assign(
        p=_first(network.generators_t.p),
        q=_now(network, "Generator", "q_set"),
        v=units.bus.map(_now(network, "Bus", "v_mag_pu_set")),
        on=_first(network.generators_t.status).reindex(units.index, fill_value=1) > 0,
        q_min=pd.Series(units.get("q_min"), units.index, float),
        q_max=pd.Series(units.get("q_max"), units.index, float),
    )
    # Where the network says nothing of voltage control, every unit that is on line has it.
    stated = (units.control == "PV").any() or "q_max" in network.generators
    holds = units.control.isin(["PV", "Slack"]) if stated else units.p_nom > 0
    holds &= ~units.carrier.isin([*SLACKS, CARRIER])
    held, fixed = (_placed(net, units[units.on & kind]) for kind in (holds, ~holds))
    if len(held):
        limits = held[["q_min", "q_max"]].replace([np.inf, -np.inf], np.nan)
        pp.create_gens(
            net,
            held.bus.to_numpy(),
            held.p.to_numpy(),
            held.v.to_numpy(),
            min_q_mvar=limits.q_min.to_numpy(),
            max_q_mvar=limits.q_max.to_numpy(),
            name=list(held.index),
        )
        net.gen["preferred"] = (held.control == "Slack").to_numpy()
    if len(fixed):
        pp.create_sgens(
            net,
            fixed.bus.to_numpy(),
            fixed.p.to_numpy(),
            fixed.q.to_numpy(),
            name=list(fixed.index),
        )


def _choose_slacks(net: Net) -> None:
    """One in each island. Where no generator holds the voltage, a converter is taken to."""
    pairs = np.vstack([net.line[["from_bus", "to_bus"]], net.trafo[["hv_bus", "lv_bus"]]]).astype(
        int
    )
    joins = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(net.bus), len(net.bus)))
    net.bus["island"] = island = connected_components(joins, directed=False)[1]
    supplies = pd.Series(
        np.append(net.sgen.p_mw, -net.load.p_mw), np.append(net.sgen.bus, net.load.bus).astype(int)
    )
    supplies = supplies[supplies > _TRACE].sort_values(ascending=False)
    supplies = supplies[~np.isin(island[supplies.index], island[net.gen.bus])]
    for bus in supplies.index[~pd.Index(island[supplies.index]).duplicated()]:
        import_pandapower().create_gen(net, bus, 0.0, name=f"{net.bus.name[bus]} slack")
    if net.gen.empty:
        raise InputError("Nothing supplies power in this interval, so there is no power flow.")
    preferred = pd.Series(net.gen.pop("preferred") if "preferred" in net.gen else 0, net.gen.index)
    ranked = net.gen.assign(preferred=preferred.eq(True)).sort_values(["preferred", "p_mw"])
    net.gen["slack"] = net.gen.index.isin(ranked.groupby(island[ranked.bus]).tail(1).index)

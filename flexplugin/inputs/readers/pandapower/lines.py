"""Lines, impedances and DC lines."""

import numpy as np
import pandas as pd

from flexplugin.inputs.readers.pandapower.buses import closed_couplers
from flexplugin.inputs.readers.pandapower.tables import (
    Net,
    joined,
    live,
    loading,
    optional,
    refuse,
    voltage,
)

_SWITCH_R_OVER_X = 2  # the default of pandapower's power flows
_ENDS = ("from_bus", "to_bus")


def read_lines(net: Net) -> pd.DataFrame:
    return joined(line=_lines(net), impedance=_impedances(net), switch=_couplers(net))


def read_links(net: Net) -> pd.DataFrame:
    """A DC line with no `max_p_mw` stays at its set point."""
    line = one_way_dclines(net)
    limit = optional(line, "max_p_mw", np.nan)
    columns = {
        "name": line["name"],
        "bus0": line.from_bus,
        "bus1": line.to_bus,
        "carrier": "DC",
        "p_nom": limit.fillna(line.p_mw),
        "p_min_pu": limit.isna().astype(float),
        "efficiency": 1 - line.loss_percent / 100,
    }
    return joined(dcline=pd.DataFrame(columns))


def one_way_dclines(net: Net) -> pd.DataFrame:
    """DC lines, turned to point the way that their set point sends power."""
    line = live(net, "dcline")
    forward = line.p_mw >= 0
    return line.assign(
        from_bus=line.from_bus.where(forward, line.to_bus),
        to_bus=line.to_bus.where(forward, line.from_bus),
        p_mw=line.p_mw.abs(),
    )


def _line_table(table: pd.DataFrame, ends: tuple[str, str], rating: pd.Series) -> pd.DataFrame:
    """To pandapower, a rating of zero is no limit."""
    columns = {"name": table["name"], "bus0": table[ends[0]], "bus1": table[ends[1]]}
    limit, length = rating.where(rating > 0, np.inf), optional(table, "length_km", 0.0)
    return pd.DataFrame(columns).assign(s_nom=limit, length=length, carrier="AC")


def _lines(net: Net) -> pd.DataFrame:
    line = live(net, "line")
    circuit = np.sqrt(3) * voltage(net, line.from_bus) * line.max_i_ka
    series, shunt = line.length_km / line.parallel, line.length_km * line.parallel
    return _line_table(line, _ENDS, circuit * line.parallel * loading(line)).assign(
        r=line.r_ohm_per_km * series,
        x=line.x_ohm_per_km * series,
        g=optional(line, "g_us_per_km", 0.0) * 1e-6 * shunt,
        b=2 * np.pi * net["f_hz"] * line.c_nf_per_km * 1e-9 * shunt,
    )


def _impedances(net: Net) -> pd.DataFrame:
    table = live(net, "impedance")
    asymmetric = (table.xft_pu - table.xtf_pu).abs() > 1e-9 * table.xft_pu.abs()
    refuse("impedance", asymmetric, "its reactance differs between the two directions")
    ohms = voltage(net, table.from_bus) ** 2 / table.sn_mva
    shunts = {
        part: (optional(table, f"{part}f_pu", 0.0) + optional(table, f"{part}t_pu", 0.0)) / ohms
        for part in "gb"
    }
    lines = _line_table(table, _ENDS, table.sn_mva)
    return lines.assign(r=table.rft_pu * ohms, x=table.xft_pu * ohms, **shunts)


def _couplers(net: Net) -> pd.DataFrame:
    """Closed switches between buses that have an impedance."""
    switch = closed_couplers(net).query("z_ohm > 0")
    x = switch.z_ohm / np.hypot(1, _SWITCH_R_OVER_X)
    rating = np.sqrt(3) * voltage(net, switch.bus) * optional(switch, "in_ka", 0.0)
    lines = _line_table(switch, ("bus", "element"), rating)
    return lines.assign(r=_SWITCH_R_OVER_X * x, x=x, g=0.0, b=0.0)

"""Transformers with two and three windings, at their present taps."""

import numpy as np
import pandas as pd

from flexplugin.inputs.readers.pandapower.tables import (
    Net,
    joined,
    live,
    live_buses,
    loading,
    open_switches,
    optional,
    refuse,
    voltage,
)

_SIDES = ("hv", "mv", "lv")
_STEPPED = ("Ratio", "Symmetrical", "Ideal")  # a "Tabular" changer acts only through its table


def star_buses(net: Net) -> pd.DataFrame:
    """A bus for the middle of each three-winding transformer, indexed as that is."""
    trafo = live(net, "trafo3w")
    stars = net["bus"].loc[trafo.hv_bus].set_axis(trafo.index)
    names = [f"trafo3w {index} star" for index in trafo.index]
    number = net["bus"].index.max() + 1 + np.arange(len(trafo))
    unbounded = {"min_vm_pu": np.nan, "max_vm_pu": np.nan}
    return stars.assign(name=names, number=number, in_service=True, **unbounded)


def read_transformers(net: Net, stars: pd.Series) -> pd.DataFrame:
    """`stars` has the index of each star bus, which must be in the bus table."""
    tables = {"trafo": _two_windings(net, _at_present_tap(net, "trafo"))}
    if len(stars):
        tables["trafo3w"] = _two_windings(net, _windings(net, stars))
    return joined(**tables)


def _at_present_tap(net: Net, kind: str) -> pd.DataFrame:
    """With what a characteristic table gives: impedances, and the tap's complex `table_ratio`."""
    trafo = live(net, kind).assign(table_ratio=complex(np.nan))
    splined = optional(trafo, "tap_dependent_impedance", False)
    refuse(kind, splined, "tap_dependent_impedance is not supported; use a tap_dependency_table")
    tabled = trafo[optional(trafo, "tap_dependency_table", False)]
    if tabled.empty:
        return trafo
    keys = ["id_characteristic", "step"]
    table = net.get("trafo_characteristic_table", pd.DataFrame(columns=keys))
    table = table.astype(dict.fromkeys(keys, float)).drop_duplicates(keys, keep="last")
    wanted = [optional(tabled, name, np.nan) for name in ("id_characteristic_table", "tap_pos")]
    rows = table.set_index(keys).reindex(pd.MultiIndex.from_arrays(wanted)).set_axis(tabled.index)
    impedances = trafo.filter(regex=r"^vkr?_(.v_)?percent$").columns
    rows = rows.reindex(columns=["voltage_ratio", "angle_deg", *impedances]).astype(float)
    refuse(kind, rows.isna().any(axis=1), "trafo_characteristic_table lacks values for its tap_pos")
    trafo.loc[rows.index, impedances] = rows[impedances]
    return trafo.assign(table_ratio=rows.voltage_ratio * np.exp(1j * np.radians(rows.angle_deg)))


def _two_windings(net: Net, trafo: pd.DataFrame) -> pd.DataFrame:
    (high, ahead), (low, behind) = (_tapped(net, trafo, side) for side in ("hv", "lv"))
    impedance, admittance = _pi_model(trafo)
    impedance, admittance = impedance * low**2, admittance / low**2
    share = loading(trafo)
    return pd.DataFrame(
        {
            "name": trafo["name"],
            "bus0": trafo.hv_bus,
            "bus1": trafo.lv_bus,
            "model": "pi",
            "r": impedance.real,
            "x": impedance.imag,
            "g": admittance.real,
            "b": admittance.imag,
            "s_nom": trafo.sn_mva * trafo.parallel,  # also the base of r and x, so never infinite
            "s_max_pu": share.where(share > 0, np.inf),
            "tap_ratio": high / low,
            "phase_shift": trafo.shift_degree + ahead - behind,
        }
    )


def _tapped(net: Net, trafo: pd.DataFrame, side: str) -> tuple[np.ndarray, np.ndarray]:
    """One winding's voltage over that of its bus, and the degrees by which its taps turn it."""
    ratio = (trafo[f"vn_{side}_kv"] / voltage(net, trafo[f"{side}_bus"])).to_numpy(complex)
    for tap in ("tap", "tap2"):
        changer = _changer(trafo, tap)
        steps = optional(trafo, f"{tap}_pos", np.nan) - optional(trafo, f"{tap}_neutral", np.nan)
        here = optional(trafo, f"{tap}_side", "") == side
        steps = (steps.fillna(0) * (here & changer.isin(_STEPPED))).to_numpy(float)
        added = steps * optional(trafo, f"{tap}_step_percent", 0.0).to_numpy() / 100
        angle = np.radians(optional(trafo, f"{tap}_step_degree", 0.0).to_numpy())
        turned = np.where(angle != 0, steps * angle, 2 * np.arcsin((added / 2).clip(-1, 1)))
        ideal = (changer == "Ideal").to_numpy(bool)
        stepped = np.where(ideal, np.exp(1j * turned), 1 + added * np.exp(1j * angle))
        tabled = here & trafo.table_ratio.notna() & (tap == "tap")
        ratio = ratio * np.where(tabled, trafo.table_ratio, stepped)
    return abs(ratio), np.angle(ratio, deg=True)


def _changer(trafo: pd.DataFrame, tap: str) -> pd.Series:
    if f"{tap}_changer_type" in trafo:
        return optional(trafo, f"{tap}_changer_type", "")
    # As pandapower 2 wrote it.
    return optional(trafo, f"{tap}_phase_shifter", False).map({True: "Ideal", False: "Ratio"})


def _pi_model(trafo: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Per unit of its own rating: the series arm and the shunts that equal pandapower's T model."""
    z, r = trafo.vk_percent.to_numpy(float) / 100, trafo.vkr_percent.to_numpy(float) / 100
    x = np.sign(z) * np.sqrt(z**2 - r**2)
    iron = (trafo.pfe_kw / 1000 / trafo.sn_mva).to_numpy(float)
    magnetising = np.sqrt(((trafo.i0_percent.to_numpy(float) / 100) ** 2 - iron**2).clip(0))
    high = r * optional(trafo, "leakage_resistance_ratio_hv", 0.5).to_numpy()
    high = high + 1j * x * optional(trafo, "leakage_reactance_ratio_hv", 0.5).to_numpy()
    low, core = r + 1j * x - high, iron - 1j * magnetising
    series = high + low + high * low * core
    return series, core * (high + low) / np.where(series == 0, 1, series)


def _windings(net: Net, stars: pd.Series) -> pd.DataFrame:
    """Each three-winding transformer as three of two windings, which meet at its star bus."""
    trafo, opened = _at_present_tap(net, "trafo3w"), open_switches(net, "t3")
    moved = (optional(trafo, "tap_pos", np.nan) - optional(trafo, "tap_neutral", np.nan)).abs() > 0
    at_star = optional(trafo, "tap_at_star_point", False) & (moved | trafo.table_ratio.notna())
    refuse("trafo3w", at_star, "a tap at the star point is not supported; set it to neutral")
    windings = []
    for side, percent in zip(_SIDES, _star_impedances(trafo), strict=True):
        first, bus = side == "hv", trafo[f"{side}_bus"]
        has_core = optional(trafo, "loss_side", "hv") == side
        tapped = optional(trafo, "tap_side", "") == side
        winding = trafo.assign(
            name=optional(trafo, "name", "").map(lambda name, s=side: name and f"{name} {s}"),
            hv_bus=bus if first else stars,
            lv_bus=stars if first else bus,
            vn_lv_kv=trafo[f"vn_{side}_kv"],
            sn_mva=trafo[f"sn_{side}_mva"],
            vk_percent=np.sign(percent.imag) * abs(percent),
            vkr_percent=percent.real,
            pfe_kw=trafo.pfe_kw * has_core,
            i0_percent=trafo.i0_percent * has_core,
            shift_degree=0.0 if first else trafo[f"shift_{side}_degree"],
            tap_side=np.where(tapped, "hv" if first else "lv", ""),
            parallel=1,
        )
        cut = trafo.index.isin(opened.element[opened.bus == opened.element.map(bus)])
        cut |= ~bus.isin(live_buses(net))
        windings.append(winding[~cut].rename(index=lambda index, s=side: f"{index} {s}"))
    return pd.concat(windings)


def _star_impedances(trafo: pd.DataFrame) -> np.ndarray:
    """(side, transformer), in percent of each winding's own rating."""
    rating, z, r = (
        np.array([trafo[column.format(side)] for side in _SIDES], float)
        for column in ("sn_{}_mva", "vk_{}_percent", "vkr_{}_percent")
    )
    # Each figure is measured to the next side, on the smaller rating of the two.
    pairs = (r + 1j * np.sqrt(z**2 - r**2)) / np.minimum(rating, np.roll(rating, -1, axis=0))
    return (pairs.sum(axis=0) / 2 - np.roll(pairs, -1, axis=0)) * rating

"""Transformers with a fixed phase shift.

A shift moves power as a fixed transfer across a reactance does. So the transformer keeps half its
impedance and its rating, and carries the true flow. The other half follows it, beside a fixed link.
"""

import numpy as np
import pandas as pd
import pypsa

from flexplugin.errors import InputError, listed
from flexplugin.grid.topology import islands
from flexplugin.inputs.readers.conversion.frames import active

_CARRIER = "phase shift"  # of the links
_SUFFIX = " shift"
_VECTOR_GROUP = 30  # degrees


def convert_phase_shifts(network: pypsa.Network) -> list[str]:
    if not active(network, "Transformer").phase_shift.any():
        return []
    if (network.transformers["type"] != "").any():
        _spell_out_types(network)
    shifts = active(network, "Transformer").phase_shift.loc[lambda shift: shift != 0]
    # A series overrules the static shift, and is refused later.
    shifts = shifts.drop(list(network.transformers_t.get("phase_shift", ())), errors="ignore")
    driving = _driving(network, shifts)
    network.transformers.loc[shifts.index, "phase_shift"] = 0.0
    notes = []
    if len(idle := shifts.index.difference(driving.index, sort=False)):
        notes.append(f"The phase shift of {listed(idle, 3)} cancels in every loop: set to 0.")
    if len(driving):
        _split(network, driving)
        notes.append(
            f"The phase shift of {listed(driving.index, 3)} is held by a bus, a transformer and a "
            "link named '... shift'. The loss of that transformer is not a real contingency."
        )
    return notes


def restore_phase_shifts(network: pypsa.Network) -> None:
    """Make each shifter one transformer again, for PyPSA and pandapower to work with."""
    table, links = network.transformers, network.links
    names = links.index[(links.carrier == _CARRIER) & links.index.isin(table.index)]
    if names.empty:
        return
    second, whole = table.loc[names], names.str.removesuffix(_SUFFIX)
    mw = links.p_nom[names] * links.p_min_pu[names]
    table.loc[whole, "phase_shift"] = -np.degrees(mw * second.x / second.s_nom).to_numpy()
    table.loc[whole, "bus1"] = second.bus1.to_numpy()
    table.loc[whole, ["r", "x"]] *= 2
    for component in ("Link", "Transformer", "Bus"):
        network.remove(component, names)


def _spell_out_types(network: pypsa.Network) -> None:
    try:
        network.calculate_dependent_values()
    except ValueError as error:
        raise InputError(f"{error}.") from None
    network.transformers["type"] = ""


def _driving(network: pypsa.Network, shifts: pd.Series) -> pd.Series:
    """What is left of the shifts once the angles of whole areas have taken up what they can."""
    transformers, buses = active(network, "Transformer"), network.buses.index
    plain = [active(network, "Line"), transformers.drop(shifts.index)]
    ends = [buses.get_indexer(np.concatenate([t[end] for t in plain])) for end in ("bus0", "bus1")]
    if min(end.min(initial=0) for end in ends) < 0 or not (
        transformers[["bus0", "bus1"]].isin(list(buses)).all(axis=None)
    ):
        raise InputError("A line or a transformer ends at a bus that is not in the network.")
    area = islands(len(buses), *ends)
    angle, left = np.zeros(len(buses)), {}
    # Vector groups come first, so that what is left falls on the true phase shifters.
    for name in (shifts % _VECTOR_GROUP != 0).sort_values(kind="stable").index:
        start, end = (buses.get_loc(transformers.at[name, side]) for side in ("bus0", "bus1"))
        excess = (shifts[name] - angle[start] + angle[end] + 180) % 360 - 180
        if area[start] != area[end]:
            joining = area == area[end]
            angle[joining] -= excess
            area[joining] = area[start]
        elif abs(excess) > 1e-9:
            left[name] = excess
    return pd.Series(left, dtype=float)


def _split(network: pypsa.Network, shifts: pd.Series) -> None:
    table, names = network.transformers, shifts.index + _SUFFIX
    taken = [*network.buses.index, *table.index, *network.links.index]
    if len(clash := names.intersection(taken)):
        raise InputError(f"Rename {listed(clash)}: a phase shifter needs that name.")
    table.loc[shifts.index, ["r", "x"]] /= 2
    first = table.loc[shifts.index].set_axis(names)
    far = network.buses.loc[first.bus1].set_axis(names)
    table.loc[shifts.index, "bus1"] = names
    network.add("Bus", names, **far[far.columns.intersection(["v_nom", "x", "y", "zone"])])
    # The first half keeps the tap, which in a DC flow only scales the reactance.
    ratio = first.tap_ratio
    second = first[["bus1", "s_nom"]].assign(r=first.r * ratio, x=first.x * ratio)
    network.add("Transformer", names, bus0=names, s_max_pu=np.inf, **second)
    mw = -np.radians(shifts.to_numpy()) * second.s_nom / second.x
    if _CARRIER not in network.carriers.index:
        network.add("Carrier", _CARRIER)
    fixed = {"p_nom": mw.abs(), "p_min_pu": np.sign(mw), "p_max_pu": np.sign(mw)}
    network.add("Link", names, bus0=names, bus1=second.bus1, carrier=_CARRIER, **fixed)

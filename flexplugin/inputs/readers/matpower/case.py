"""A MATPOWER case as a PyPSA network."""

from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.leftovers import unread_note
from flexplugin.inputs.readers.matpower.branches import read_branches, read_links
from flexplugin.inputs.readers.matpower.columns import UNREAD
from flexplugin.inputs.readers.matpower.generators import read_generators
from flexplugin.inputs.readers.matpower.script import read_fields
from flexplugin.inputs.readers.matpower.tables import (
    Fields,
    connected,
    in_service,
    labels,
    numbered,
    refuse,
    table,
)
from flexplugin.inputs.readers.pypsa_files import quiet
from flexplugin.inputs.readers.system import System

_NEEDED = ("baseMVA", "bus", "gen", "branch")
_READ = {*_NEEDED, "version", "gencost", "dcline", "dclinecost", "genfuel", "gentype"}
_READ |= {"bus_name", "gen_name", "areas"}  # areas is obsolete, and MATPOWER ignores it too
_CONSTRAINTS = {"A", "N", "if", "reserves", "softlims", "userfcn"}
_CONTROL = {1: "PQ", 2: "PV", 3: "Slack", 4: "PQ"}


def read_matpower(path: Path) -> System:
    fields, notes = read_fields(path), list[str]()
    try:
        _check_fields(fields, notes)
        tables = _components(fields, notes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    with quiet():
        network = pypsa.Network(name=path.stem)
        network.add("Carrier", sorted({"AC", "DC", *tables["Generator"].carrier} - {""}))
        for component, rows in tables.items():
            if len(rows):
                network.add(component, rows.index, **rows)
    return System(network, notes=[*notes, *_unread(fields)])


def _check_fields(fields: Fields, notes: list[str]) -> None:
    if missing := [field for field in _NEEDED if field not in fields]:
        raise InputError(
            f"it has no {listed(missing)}, so it is not a MATPOWER case of version 2. "
            "Load it in MATPOWER, and save it with savecase."
        )
    if not isinstance(fields["baseMVA"], float) or not 0 < fields["baseMVA"] < np.inf:
        raise InputError("baseMVA must be a number above 0.")
    others = sorted({field.partition(".")[0] for field in fields} - _READ)
    if binding := [field for field in others if field in _CONSTRAINTS]:
        raise InputError(f"{listed(binding)} is not supported. Remove it from the case.")
    if others:
        notes.append(f"The case's field {listed(others)} is not read.")


def _unread(fields: Fields) -> list[str]:
    columns = {field: table(fields, field)[names.split()] for field, names in UNREAD.items()}
    unread = {field: list(rows.columns[rows.any()]) for field, rows in columns.items()}
    if len(fields.get("gencost", ())) > len(fields["gen"]):
        unread["gencost"] = ["the costs of reactive power"]
    return unread_note(unread)


def _components(fields: Fields, notes: list[str]) -> dict[str, pd.DataFrame]:
    bus = table(fields, "bus")
    refuse("bus", bus.BUS_I.duplicated() | (bus.BUS_I % 1 != 0), "it needs a number of its own")
    refuse("bus", ~bus.BUS_TYPE.isin(list(_CONTROL)), "its type must be 1, 2, 3 or 4")
    gen, branch, dcline = (connected(fields, field, bus) for field in ("gen", "branch", "dcline"))
    bus = bus.assign(label=labels(fields, "bus_name", bus.index)).set_axis(
        list(numbered(bus.BUS_I))
    )
    buses, loads = _buses(bus, gen), _loads(bus, dcline)
    lines, transformers = read_branches(branch, buses.v_nom, fields["baseMVA"], notes)
    control, demand = bus.BUS_TYPE.map(_CONTROL), loads.p_set.abs().sum()
    shunts = pd.DataFrame({"bus": bus.index, "b": bus.BS / buses.v_nom**2}, bus.index)
    return {
        "Bus": buses,
        "Line": lines,
        "Transformer": transformers,
        "Link": read_links(fields, dcline),
        "Load": loads,
        "ShuntImpedance": shunts[bus.BS != 0].rename(index="shunt {}".format),
        "Generator": read_generators(fields, gen, control, demand, notes),
    }


def _buses(bus: pd.DataFrame, gen: pd.DataFrame) -> pd.DataFrame:
    held = gen.sort_values("active", kind="stable").groupby("GEN_BUS").VG.last()
    columns = {
        "v_nom": bus.BASE_KV.where(bus.BASE_KV > 0, 1.0),
        "v_mag_pu_set": held.reindex(bus.index).fillna(1.0),
        "v_mag_pu_min": bus.VMIN,
        "v_mag_pu_max": bus.VMAX,
        "zone": numbered(bus.BUS_AREA),
        "loss_zone": numbered(bus.ZONE),
        "label": bus.label,
    }
    return pd.DataFrame(columns)


def _loads(bus: pd.DataFrame, dcline: pd.DataFrame) -> pd.DataFrame:
    """Demand, with what shunts and the converters of DC lines consume."""
    at_bus = pd.DataFrame({"bus": bus.index, "active": in_service(bus)}, bus.index)
    at_end = pd.DataFrame({"bus": dcline.T_BUS, "active": dcline.active})
    parts = [
        at_bus.assign(p_set=bus.PD, q_set=bus.QD),
        at_bus.assign(p_set=bus.GS, q_set=0.0).rename(index="shunt {}".format),
        at_end.assign(p_set=dcline.LOSS0, q_set=0.0).rename(index="dcline {}".format),
    ]
    return pd.concat([part for part in parts if len(part)] or parts).query(
        "p_set != 0 or q_set != 0"
    )

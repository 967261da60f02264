"""Buses with their loads, and the branches between them."""

from math import inf

import pandas as pd

from flexplugin.inputs.readers.table import SUMS, Table

_BASE_MVA = 100
_IN_SERVICE = ("closed", "1", "true", "")
_OUT_OF_SERVICE = ("open", "0", "false")


def identifiers(table: Table, column: str, default: str | None = None) -> pd.Series:
    """A column of names. Some programs write the whole number 101 as 101.0."""
    return table.text(column, default).str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True)


def named(table: Table, column: str, attributes: dict[str, object]) -> pd.DataFrame:
    """A PyPSA table of the attributes, under the unique names in the column."""
    names = identifiers(table, column)
    table.refuse(names == "", column, "is blank. Give every row a name.")
    table.refuse(names.str.lower().isin(SUMS), column, "is a sum. Remove it.")
    table.refuse(names.duplicated(), column, "comes twice. Give every row its own name.")
    return pd.DataFrame(attributes, index=names.index).set_axis(pd.Index(list(names), name="name"))


def bus_names(table: Table, column: str, buses: pd.DataFrame) -> pd.Series:
    names = identifiers(table, column)
    table.refuse(~names.isin(buses.index), column, "is not in bus.csv.")
    return names


def buses(table: Table) -> pd.DataFrame:
    voltage = table.numbers("BaseKV", None if "BaseKV" in table else 1)
    table.refuse(voltage <= 0, "BaseKV", "must be above zero.")
    attributes = {
        "v_nom": voltage,
        "x": table.numbers("lng", 0),
        "y": table.numbers("lat", 0),
        "zone": identifiers(table, "Area", ""),
    }
    return named(table, "Bus ID", attributes)


def loads(table: Table) -> pd.DataFrame:
    table.require("MW Load")
    attributes = {"bus": identifiers(table, "Bus ID"), "p_set": table.numbers("MW Load", 0)}
    return named(table, "Bus ID", attributes).query("p_set != 0")


def lines(table: Table, buses: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Every AC branch: a PyPSA Transformer cannot be unrated, as its rating is its base."""
    start, end = (bus_names(table, column, buses) for column in ("From Bus", "To Bus"))
    reactance, ratio = table.numbers("X"), table.numbers("Tr Ratio", 0).replace(0, 1)
    table.refuse(reactance == 0, "X", "must not be zero. Give a jumper a small value, like 0.0001.")
    table.require("Cont Rating")
    rating = table.numbers("Cont Rating", 0)
    table.refuse(rating < 0, "Cont Rating", "must not be negative.")
    if unrated := (rating == 0).sum():
        notes.append(f"{unrated} branches have no rating, and so no limit.")
    status = table.text("Status", "").str.lower()
    table.refuse(~status.isin(_IN_SERVICE + _OUT_OF_SERVICE), "Status", "is not Closed or Open.")
    ohms = start.map(buses["v_nom"]) ** 2 / _BASE_MVA
    attributes = {
        "bus0": start,
        "bus1": end,
        "x": reactance * ratio * ohms,
        "r": table.numbers("R", 0) * ohms,
        "b": table.numbers("B", 0) / ohms,
        "s_nom": rating.replace(0, inf),
        "active": status.isin(_IN_SERVICE),
    }
    return named(table, "UID", attributes)


def links(table: Table, buses: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    notes.append("DC branches are lossless, and carry up to their 'MW Load' either way.")
    attributes = {
        "bus0": bus_names(table, "From Bus", buses),
        "bus1": bus_names(table, "To Bus", buses),
        "p_nom": table.numbers("MW Load").abs(),
        "p_min_pu": -1.0,
        "carrier": "DC",
    }
    return named(table, "UID", attributes)

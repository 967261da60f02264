"""The files of single attributes, such as loads-p_set.csv: series, and piecewise curves."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flexplugin.errors import InputError, listed
from flexplugin.grid.inventory import inputs
from flexplugin.inputs.readers.names import plain, suggestion
from flexplugin.inputs.readers.problems import Problems
from flexplugin.inputs.readers.pypsa_csv import cells
from flexplugin.inputs.readers.pypsa_csv.listing import Listing
from flexplugin.inputs.readers.pypsa_csv.spelling import meanings, unread_columns
from flexplugin.inputs.readers.pypsa_csv.times import Snapshots, key_header
from flexplugin.inputs.readers.pypsa_files import NO_PIECEWISE
from flexplugin.inputs.readers.table import REMARKS, read_table

_SOLUTION = ("generators-p", "buses-marginal_price")  # the results that check a conversion


def add_varying(component: Any, files: Listing, snapshots: Snapshots | None) -> list[str]:
    """Takes the files that it reads out of the listing. Returns the notes on them."""
    notes: list[str] = []
    for attribute in files.of_component(component):
        name = f"{component.list_name}-{attribute}"
        path = files.unread[name]
        if attribute.endswith("-pw"):
            _add_piecewise(component, attribute.removesuffix("-pw"), path)
        elif attribute in inputs(component):
            notes += _add_series(component, attribute, path, snapshots)
        elif name not in _SOLUTION or (
            Problems().attempt(_add_series, component, attribute, path, snapshots) is None
        ):
            continue  # results that no longer fit the network are no reason to refuse it
        files.take(name)
    return notes


def _add_series(
    component: Any, attribute: str, path: Path, snapshots: Snapshots | None
) -> list[str]:
    if attribute not in component.dynamic:
        raise InputError(
            f"{path}: the {attribute} of a {component.name} cannot vary in time. Give it as a "
            f"column of {component.list_name}.csv."
        )
    if snapshots is None:
        raise InputError(f"{path} needs a snapshots.csv beside it, with a row for each time.")
    table, own = read_table(path), component.static.index
    default, unit = component.defaults.fillna({"unit": ""}).loc[attribute, ["default", "unit"]]
    headers = table.cells.columns.drop(key_header(table))
    names = meanings(table.name, headers, dict.fromkeys(own, unit), ())
    remarks = [header for header in headers if header not in names and plain(header) in REMARKS]
    if unknown := [header for header in headers if header not in names and header not in remarks]:
        raise InputError(
            f"{table.name}: column {listed(unknown)} is not in {component.list_name}.csv."
            + suggestion(unknown[0], own)
        )
    given = table.cells.loc[:, table.cells.columns.isin(list(names))]
    values = cells.numbers(table, given, np.nan if pd.isna(default) else None).to_numpy()
    columns = pd.Index([names[header] for header in given.columns], name="name")
    component.dynamic[attribute] = pd.DataFrame(
        values[snapshots.rows(table)], snapshots.times, columns
    )
    return unread_columns(table, remarks)


def _add_piecewise(component: Any, attribute: str, path: Path) -> None:
    if not hasattr(component, "piecewise"):
        raise InputError(f"{path}: {NO_PIECEWISE}")
    try:
        curves = pd.read_csv(path, header=[0, 1], index_col=0).astype(float)
    except ValueError:
        raise InputError(f"{path}: keep this file as PyPSA wrote it.") from None
    component.piecewise[attribute] = curves

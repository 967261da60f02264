"""Where a market treats an island otherwise than pandapower does."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from flexplugin.errors import listed


def island_notes(tables: dict[str, pd.DataFrame]) -> list[str]:
    """`tables` are PyPSA's, by component."""
    buses, units = tables["Bus"].index, tables["Generator"]
    ends = tuple(
        buses.get_indexer([*tables["Line"][end], *tables["Transformer"][end]])
        for end in ("bus0", "bus1")
    )
    joins = sparse.coo_array((np.ones(len(ends[0])), ends), (len(buses), len(buses)))
    island = pd.Series(connected_components(joins, directed=False)[1], buses)
    slacks = units.bus[units.control == "Slack"].drop_duplicates().map(island)
    used = buses.isin([*tables["Load"].bus, *units.bus])
    notes = []
    if len(cut_off := buses[used & ~island.isin(slacks)]):
        notes.append(
            f"Bus {listed(cut_off)} reaches no ext_grid or slack generator. pandapower leaves it "
            "out; here its island serves its own load, or sheds it."
        )
    if len(tied := slacks.index[slacks.duplicated(keep=False)]):
        notes.append(
            f"{listed(tied)} share an island. pandapower holds their voltage angles; "
            "here they are dispatched by cost."
        )
    return notes

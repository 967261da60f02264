"""Loads that nothing can serve."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pypsa
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from flexplugin.errors import listed
from flexplugin.inputs.forecasts.profile import Profile
from flexplugin.inputs.readers.conversion.frames import active
from flexplugin.inputs.readers.problems import Doubt, first_few

_SUPPLIERS = {"Generator": "p_nom", "StorageUnit": "p_nom", "Store": "e_nom"}


def unsupplied(network: pypsa.Network, profiles: Sequence[Profile]) -> list[str]:
    """Islands with load, but with no generator or storage, and no link that can bring power."""
    buses, loads, demand = (
        network.c.buses.static.index,
        active(network, "Load"),
        _demand(network, profiles),
    )
    sources = [loads["bus"][demand.loc[loads.index, "min"] < 0]]
    for kind, size in _SUPPLIERS.items():
        table = active(network, kind)
        sources.append(table["bus"][(table[size] != 0) | table[f"{size}_extendable"]])
    graph = _paths(network, pd.concat(sources))
    supplied = buses[np.sort(breadth_first_order(graph, len(buses), True, False))[:-1]]
    stranded = loads[
        (demand.loc[loads.index, "max"] > 0) & loads["bus"].isin(buses.difference(supplied))
    ]
    island = pd.Series(connected_components(graph[:-1, :-1], connection="strong")[1], buses)
    islands = stranded.groupby(stranded["bus"].map(island), sort=False)
    messages = (
        f"Load {listed(cut_off.index)}: the island of bus {listed(buses[island == number])} has no "
        "supply. Connect it, give it a generator, or set the load's active to False."
        for number, cut_off in islands
    )
    return first_few(messages, islands.ngroups, "The network", "islands with no supply")


def short_of_capacity(network: pypsa.Network, profiles: Sequence[Profile]) -> list[str]:
    capacity = sum(active(network, kind)["p_nom"].sum() for kind in ("Generator", "StorageUnit"))
    peaks = {p.name: p.actual.sum(axis=1) for p in profiles if p.component == "Load"}
    return [
        Doubt(
            f"'{name}' reaches {total.max():,.0f} MW at {total.idxmax()} UTC, above all the "
            f"{capacity:,.0f} MW installed. Check that it is in MW."
        )
        for name, total in peaks.items()
        if total.max() > capacity
    ]


def _demand(network: pypsa.Network, profiles: Sequence[Profile]) -> pd.DataFrame:
    """Each load's least and greatest MW."""
    ends = {}
    for end in ("min", "max"):
        values = _extreme(network.c.loads.dynamic.p_set, network.c.loads.static["p_set"], end)
        for profile in profiles:
            if profile.component == "Load":
                members = profile.members
                own = members["column"].map(profile.actual.agg(end)) * members["share"]
                values = own.reindex(values.index).fillna(values)
        ends[end] = values
    return pd.DataFrame(ends, dtype=float)


def _extreme(series: pd.DataFrame, static: pd.Series, end: str) -> pd.Series:
    return series.agg(end).reindex(static.index).astype(float).fillna(static)


def _paths(network: pypsa.Network, sources: pd.Series) -> sparse.csr_array:
    """From which bus power can flow to which. One more node, the last, leads to the sources."""
    buses, pairs = network.c.buses.static.index, []
    for kind in ("Line", "Transformer"):
        table = active(network, kind)
        pairs += [(table["bus0"], table["bus1"]), (table["bus1"], table["bus0"])]
    links = active(network, "Link")
    back = links[_extreme(network.c.links.dynamic.p_min_pu, links["p_min_pu"], "min") < 0]
    pairs += [(links["bus0"], links["bus1"]), (back["bus1"], back["bus0"])]
    start, end = (np.concatenate([buses.get_indexer(pair[at]) for pair in pairs]) for at in (0, 1))
    start, end = np.r_[start, [len(buses)] * len(sources)], np.r_[end, buses.get_indexer(sources)]
    known = (start >= 0) & (end >= 0)  # an unknown bus is refused elsewhere
    edges = (np.ones(known.sum()), (start[known].astype(int), end[known].astype(int)))
    return sparse.csr_array(edges, shape=(len(buses) + 1,) * 2)

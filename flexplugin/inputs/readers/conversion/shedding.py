"""The generators that PyPSA's workflows add so that a solve is always feasible."""

import pandas as pd
import pypsa

from flexplugin.errors import listed
from flexplugin.inputs.readers.conversion.frames import active, dense
from flexplugin.inputs.readers.conversion.solution import Solution

_SHEDDING = r"load[ _-]?shed(?:ding)?|lost[ _-]load|unserved(?:[ _-]energy)?"
_UNLIMITED = 1e6  # MW


def remove_load_shedding(network: pypsa.Network, solution: Solution) -> list[str]:
    """Those that can stand for all the load at their bus."""
    units = active(network, "Generator")
    units = units[units.carrier.str.fullmatch(f"load|{_SHEDDING}", case=False).astype(bool)]
    if units.empty:
        return []
    unlimited = (units.p_nom * units.sign >= _UNLIMITED) | units.sign.between(0, 1, "neither")
    names = units.index[unlimited | _covers_load(network, units)]
    if names.empty:
        return []
    mw = solution.output.reindex(columns=names, fill_value=0.0) * units.sign[names]
    shed = mw.sum(axis=1).mul(network.snapshot_weightings["generators"]).sum()
    network.remove("Generator", names)
    before = f" The network's own solution shed {shed:,.0f} MWh." if shed >= 1 else ""
    return [f"{listed(names, 3)}: removed, since penalties.lost_load prices load shedding.{before}"]


def kept_shedding(network: pypsa.Network) -> list[str]:
    """A smaller one may be a step of demand response, which has a price of its own."""
    units = active(network, "Generator").loc[lambda units: units.sign > 0]
    named = (units.carrier + " " + units.index).str.contains(_SHEDDING, case=False).astype(bool)
    supplying = dense(network, "Generator", "p_max_pu", units.index).max() > 0
    names = units.index[named | (units.carrier.eq("load") & supplying)]
    sentence = (
        f"Generator {listed(names, 3)} looks like load shedding, but its output counts as "
        "production and not in shed_mwh. Remove it to have penalties.lost_load price that load."
    )
    return [sentence] if len(names) else []


def _covers_load(network: pypsa.Network, units: pd.DataFrame) -> pd.Series:
    loads = active(network, "Load")
    demand = dense(network, "Load", "p_set", loads.index).T.groupby(loads.bus).sum().T
    demand = demand.reindex(columns=units.bus, fill_value=0.0).to_numpy()
    most = dense(network, "Generator", "p_max_pu", units.index) * (units.p_nom * units.sign)
    covers = (most.to_numpy() >= demand - 1e-6).all(axis=0) & (demand > 0).any(axis=0)
    return pd.Series(covers, units.index)

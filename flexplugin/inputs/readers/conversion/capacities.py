"""Fix the capacities that an expansion model leaves open."""

import pandas as pd
import pypsa

from flexplugin.errors import listed
from flexplugin.grid.table import unbuilt
from flexplugin.inputs.readers.conversion.frames import active, assign, values_of

_NOMINAL = {
    "Generator": "p_nom",
    "StorageUnit": "p_nom",
    "Store": "e_nom",
    "Link": "p_nom",
    "Line": "s_nom",
    "Transformer": "s_nom",
}
_SOLVER_NOISE = 1e-3  # MW or MWh; an interior-point solve leaves traces of what it does not build


def is_solved(network: pypsa.Network) -> bool:
    """A solve writes the optimal capacity of every component, extendable or not."""
    return any(
        (network.components[component].static[f"{nominal}_opt"] > 0).any()
        for component, nominal in _NOMINAL.items()
    )


def fix_capacities(network: pypsa.Network) -> list[str]:
    solved, fixed = is_solved(network), []
    for component, nominal in _NOMINAL.items():
        table = network.components[component].static
        names = active(network, component).query(f"{nominal}_extendable").index
        if names.empty:
            continue
        size = table.loc[names, f"{nominal}_opt" if solved else nominal]
        size = table.loc[names, f"{nominal}_set"].fillna(size)
        size = size.mask(size < _SOLVER_NOISE, 0.0).clip(lower=table.loc[names, f"{nominal}_min"])
        if component == "Transformer":
            _rerate_transformers(network, size)
        else:
            table.loc[names, nominal] = size
        table.loc[names, f"{nominal}_extendable"] = False
        # Modules only size an investment, unless they are committed one by one.
        committed = table.get("committable", pd.Series(False, table.index))
        table.loc[names[~committed[names]], f"{nominal}_mod"] = 0.0
        fixed.append(f"{len(names)} {network.components[component].list_name.replace('_', ' ')}")
    if not fixed:
        return []
    if solved:
        return [f"Extendable capacities are fixed at their solved values: {', '.join(fixed)}."]
    return [
        "The network is not solved, so extendable capacities stay at what exists or must be "
        f"built: {', '.join(fixed)}."
    ]


def _rerate_transformers(network: pypsa.Network, size: pd.Series) -> None:
    """s_nom is also the base of the impedance, which a solve leaves as it is."""
    ratio = (size / network.transformers.s_nom[size.index]).fillna(1)
    limits = {name: values_of(network, "Transformer", "s_max_pu", name) for name in size.index}
    assign(network, "Transformer", "s_max_pu", {k: v * ratio[k] for k, v in limits.items()})


def deactivate_unbuilt(network: pypsa.Network) -> list[str]:
    lines = active(network, "Line")
    if (names := lines.index[unbuilt(lines)]).empty:
        return []
    network.lines.loc[names, "active"] = False
    return [f"Line {listed(names, 3)} has no circuit and no rating, and is left out."]

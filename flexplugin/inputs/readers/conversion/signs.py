"""Restate in MW of supply, or of load, what has another `sign`."""

import numpy as np
import pandas as pd
import pypsa

from flexplugin.errors import listed
from flexplugin.grid.attributes import column
from flexplugin.inputs.readers.conversion.frames import RAMPS, active, assign, curved, values_of

# The power of the sign by which each attribute is multiplied.
_POWERS = {"p_set": 1, "p_init": 1, "marginal_cost": -1, "marginal_cost_quadratic": -2}


def convert_signs(network: pypsa.Network) -> list[str]:
    return [*_generators(network), *_loads(network)]


def _generators(network: pypsa.Network) -> list[str]:
    """Those whose meaning would change are left as they are, and refused later."""
    units = active(network, "Generator")
    plain = np.isfinite(units.sign) & ~units.sign.isin([0, 1])
    plain &= (units.sign > 0) | ~(units.committable | column(units, "Generator", "must_take"))
    plain &= column(units, "Generator", "cost_curve") == ""
    plain &= ~curved(network, "Generator", units.index, "marginal_cost")
    if (sign := units.sign[plain]).empty:
        return []
    for attribute, power in _POWERS.items():
        _scale(network, "Generator", attribute, sign**power)
    _scale(network, "Generator", "p_nom", sign.abs())
    bids = sign.index[sign < 0]
    _exchange(network, bids, "p_min_pu", "p_max_pu", -1)
    _exchange(network, bids, *RAMPS, 1)
    network.generators.loc[sign.index, "sign"] = 1.0
    return [
        f"Generator {listed(sign.index, 3)} is restated with a sign of 1. Its output is in MW, and "
        "negative where it consumes."
    ]


def _loads(network: pypsa.Network) -> list[str]:
    sign = active(network, "Load").sign.loc[lambda sign: np.isfinite(sign) & (sign != -1)]
    if sign.empty:
        return []
    for attribute in ("p_set", "q_set"):
        _scale(network, "Load", attribute, -sign)
    network.loads.loc[sign.index, "sign"] = -1.0
    return [f"Load {listed(sign.index, 3)} is restated with a sign of -1, in MW that it consumes."]


def _scale(network: pypsa.Network, component: str, attribute: str, factors: pd.Series) -> None:
    table = network.components[component]
    table.static.loc[factors.index, attribute] *= factors
    if attribute in table.dynamic:
        values = table.dynamic[attribute]
        table.dynamic[attribute] = values * factors.reindex(values.columns, fill_value=1.0)


def _exchange(network: pypsa.Network, names: pd.Index, one: str, other: str, factor: int) -> None:
    values = [
        {name: factor * values_of(network, "Generator", attribute, name) + 0.0 for name in names}
        for attribute in (other, one)
    ]
    for attribute, given in zip((one, other), values, strict=True):
        assign(network, "Generator", attribute, given)

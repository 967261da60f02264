"""Put PyPSA's quadratic and piecewise costs into cost curves."""

from typing import Any

import numpy as np
import pandas as pd
import pypsa

from flexplugin.errors import listed
from flexplugin.grid.attributes import column
from flexplugin.inputs.readers.conversion.frames import active, assign, dense, varying
from flexplugin.inputs.readers.offers import SEGMENTS, Cost, Piecewise, Polynomial, cost_columns

_TERMS = ("marginal_cost_quadratic", "marginal_cost", "stand_by_cost")


def make_cost_curves(network: pypsa.Network) -> list[str]:
    """Quadratic and piecewise costs of generators. Those that vary in time are left as they are."""
    units = active(network, "Generator")
    units = units[(column(units, "Generator", "cost_curve") == "") & np.isfinite(units.p_nom)]
    squared = dense(network, "Generator", _TERMS[0], units.index).any()
    steps = _piecewise(network)
    names = units.index[squared ^ units.index.isin(list(steps))]
    for term in _TERMS:
        names = names[~varying(network, "Generator", term, names).to_numpy(bool)]
    if names.empty:
        return []
    low = dense(network, "Generator", "p_min_pu", names).min() * units.p_nom[names]
    high = dense(network, "Generator", "p_max_pu", names).max() * units.p_nom[names]
    terms = pd.DataFrame({t: dense(network, "Generator", t, names).iloc[0] for t in _TERMS})
    terms["stand_by_cost"] *= units.committable[names]
    curves = column(network.generators, "Generator", "cost_curve")
    for name in names:
        cost = _cost(terms.loc[name], steps.get(name), units.p_nom[name])
        slope, _, curves[name] = cost_columns(name, cost, low[name], high[name])
        terms.loc[name, list(_TERMS[:2])] = 0.0, slope
    network.generators["cost_curve"] = curves
    for term in _TERMS[:2]:
        assign(network, "Generator", term, terms[term].to_dict())
    if steps:
        piecewise = network.components["Generator"].piecewise
        piecewise["marginal_cost"] = piecewise["marginal_cost"].drop(
            columns=names.intersection(list(steps)), level=0
        )
    return [
        f"The cost of {listed(names, 3)} is now a cost_curve. A quadratic has {SEGMENTS} segments."
    ]


def _piecewise(network: pypsa.Network) -> dict[str, pd.DataFrame]:
    """The steps of each generator's marginal cost, which PyPSA has from version 1.4."""
    curves: Any = getattr(network.components["Generator"], "piecewise", None) or {}
    if "marginal_cost" not in curves:
        return {}
    table = curves["marginal_cost"]
    return {name: table[name].dropna() for name in table.columns.unique(0)}


def _cost(terms: pd.Series, steps: pd.DataFrame | None, p_nom: float) -> Cost | None:
    if steps is None:
        return Polynomial(terms.tolist())
    if p_nom == 0:
        return None
    # Each marginal cost holds up to its breakpoint.
    mw = steps["p_pu"].to_numpy(float) * p_nom
    cost = np.cumsum(np.diff(mw, prepend=0) * steps["marginal_cost"].to_numpy(float))
    return Piecewise(mw, cost + terms["stand_by_cost"])

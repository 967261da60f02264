"""Output ranges and cost functions of an optimal power flow, as PyPSA's generator columns."""

import json
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats
from flexplugin.errors import InputError, listed

SEGMENTS = 8
COST_COLUMNS = ["marginal_cost", "stand_by_cost", "cost_curve"]
_ROUNDING = 1e-5  # share of a curve's highest cost by which rounded figures may bend the wrong way


class Polynomial(NamedTuple):
    coefficients: Sequence[float]  # $/h, from the highest power of MW down

    def points(self, low: float, high: float, segments: int) -> tuple[Floats, Floats]:
        mw = np.linspace(low, high, segments + 1 if any(self.coefficients[:-2]) else 2)
        return mw, np.polyval([0, *self.coefficients], mw)

    def mirrored(self) -> "Polynomial":
        """The same cost, with MW counted the other way."""
        return Polynomial([c * (-1) ** k for k, c in enumerate(self.coefficients[::-1])][::-1])


class Piecewise(NamedTuple):
    """Straight between its corners. The outer segments run on."""

    mw: Floats
    cost: Floats  # $/h

    def points(self, low: float, high: float, segments: int) -> tuple[Floats, Floats]:
        slope, corners = np.diff(self.cost) / np.diff(self.mw), self.mw[1:-1]
        mw = np.array([low, *corners[(low < corners) & (corners < high)], high])
        first = self.cost[0] + slope[0] * (mw - self.mw[0])
        return mw, first + (mw[:, None] - corners).clip(0) @ np.diff(slope)

    def mirrored(self) -> "Piecewise":
        return Piecewise(-self.mw[::-1], self.cost[::-1])


Cost = Polynomial | Piecewise


def offers(
    limits: pd.DataFrame,
    costs: Sequence[Cost | None],
    demand: float,
    notes: list[str],
    segments: int = SEGMENTS,
) -> pd.DataFrame:
    """Capacity, bounds and costs of units with `low` and `high` MW, which may be infinite."""
    limits = limits[["low", "high"]].astype(float)
    # PyPSA needs a finite capacity. This one is more than the network can take or give.
    ample = max(2 * (demand + limits.abs().replace(np.inf, 0).max(axis=1).sum()), 1.0)
    if len(unlimited := limits.index[np.isinf(limits).any(axis=1)]):
        notes.append(f"{listed(unlimited)}: a missing output limit is taken as {ample:,.0f} MW.")
    low, high = limits.low.clip(lower=-ample), limits.high.clip(upper=ample)
    if len(free := limits.index[(low < high) & np.array([c is None for c in costs], bool)]):
        notes.append(f"{listed(free)}: no cost is given, so the output is free.")
    rows = [
        cost_columns(*unit, segments) for unit in zip(limits.index, costs, low, high, strict=True)
    ]
    p_nom = np.maximum(low.abs(), high.abs())
    per_unit = {"p_min_pu": (low / p_nom).fillna(0), "p_max_pu": (high / p_nom).fillna(1)}
    return pd.DataFrame(rows, limits.index, COST_COLUMNS).assign(p_nom=p_nom, **per_unit)


def cost_columns(
    name: str, cost: Cost | None, low: float, high: float, segments: int = SEGMENTS
) -> tuple[float, float, str]:
    """The chord of a cost, which plain PyPSA can use, and the curve where that says more."""
    if cost is None:
        return 0.0, 0.0, ""
    if high > low:
        mw, dollars = _convex(name, *cost.points(low, high, segments))
    else:  # a fixed unit still has a slope
        mw, dollars = (values[[0, -1]] for values in cost.points(low, low + 1, 1))
    slope = (dollars[-1] - dollars[0]) / (mw[-1] - mw[0])
    constant = round(dollars[0] - slope * mw[0], 6)
    # Only a committable unit pays a stand_by_cost, but any unit pays its curve.
    curve = np.column_stack([mw, dollars]).tolist()
    return slope, constant, json.dumps(curve) if len(mw) > 2 or constant else ""


def _convex(name: str, mw: Floats, cost: Floats) -> tuple[Floats, Floats]:
    """The curve without the corners that only rounding has put above it."""
    kept = np.arange(len(mw))
    while (bent := np.diff(np.diff(cost[kept]) / np.diff(mw[kept])) < -1e-9).any():
        kept = kept[~np.pad(bent, 1)]
    if (cost - np.interp(mw, mw[kept], cost[kept])).max() > _ROUNDING * abs(cost).max():
        raise InputError(
            f"The cost of generator '{name}' is not convex: its slope falls as output rises."
        )
    return mw[kept], cost[kept]

"""Running costs, from `cost_curve` or else from PyPSA's linear terms."""

import json

import numpy as np

from flexplugin.arrays import Floats
from flexplugin.errors import InputError
from flexplugin.grid.components import Curves
from flexplugin.grid.table import ComponentTable


def linear_costs(table: ComponentTable) -> tuple[Floats, Floats]:
    """$/MWh and $/h on line, as PyPSA counts them."""
    return table.series("marginal_cost"), table.series("stand_by_cost") * table.flag("committable")


def read_curves(table: ComponentTable) -> Curves:
    """The first and last segments of a curve extend as far as the unit's bounds do."""
    given = {
        unit: _segments(name, text)
        for unit, (name, text) in enumerate(
            zip(table.names, table.added("cost_curve"), strict=True)
        )
        if text
    }
    counts = [given[unit].shape[1] if unit in given else 1 for unit in range(len(table.names))]
    unit = np.repeat(np.arange(len(counts)), counts).astype(int)
    begin, end = np.full(len(unit), -np.inf), np.full(len(unit), np.inf)
    slope, intercept = (cost[:, unit] for cost in linear_costs(table))
    if given:
        curved = np.isin(unit, list(given))
        begin[curved], end[curved], slope[:, curved], intercept[:, curved] = np.hstack(
            list(given.values())
        )
    return Curves(unit, begin, end, slope, intercept)


def _segments(name: str, text: str) -> Floats:
    """Rows: begin, end, slope, intercept."""
    mw, cost = _points(name, text)
    slope = np.diff(cost) / np.diff(mw) if len(mw) > 1 else np.zeros(1)
    if (np.diff(slope) < -1e-6 * np.maximum(1, abs(slope[1:]))).any():
        raise InputError(
            f"Generator '{name}': cost_curve is not convex: its slope falls as output rises."
        )
    edges = np.concatenate([[-np.inf], mw[1:-1], [np.inf]])
    count = len(slope)
    return np.array([edges[:-1], edges[1:], slope, cost[:count] - slope * mw[:count]])


def _points(name: str, text: str) -> Floats:
    try:
        points = np.array(json.loads(text), dtype=float)
    except (ValueError, TypeError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise InputError(f"Generator '{name}': cost_curve must read like [[MW, $/h], [MW, $/h]].")
    if (np.diff(points[:, 0]) <= 0).any():
        raise InputError(f"Generator '{name}': the MW of its cost_curve must rise.")
    return points.T

"""Where the buses and branches lie."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.grid.grid import Grid
from flexplugin.outputs.report.charts import Shared
from flexplugin.outputs.report.style import label


@dataclass(frozen=True)
class Geography:
    points: Floats  # (bus, 2), within 0 to 1000; NaN where a bus has no place
    ends: Ints  # (branches then links, 2)
    buses: dict[str, Shared]  # the x, y and text of a trace
    wires: dict[str, Shared]

    @property
    def placed(self) -> Bools:
        return ~np.isnan(self.points[:, 0])


def locate(network: Any, grid: Grid) -> Geography | None:
    """None unless at least half of the buses have coordinates."""
    points = network.c.buses.static.loc[grid.buses, ["x", "y"]].to_numpy(float, copy=True)
    placed = _placed(points)
    if 2 * placed.sum() < len(points) or not np.ptp(points[placed], axis=0).any():
        return None
    points[~placed] = np.nan
    if (abs(points[placed]) <= [180, 90]).all():  # degrees, of which longitude's are the shorter
        points[:, 0] *= np.cos(np.radians(points[placed, 1].mean()))
    points -= points[placed].min(axis=0)
    points = (1000 * points / points[placed].max()).round(1)
    ends = np.column_stack(
        [np.r_[own, link] for own, link in zip(grid.topology.ends, _ends(grid), strict=True)]
    ).astype(int)
    x, y = points[placed].T
    buses = {"x": x.tolist(), "y": y.tolist(), "text": map(label, grid.buses[placed])}
    wires = path(points, np.unique(np.sort(ends), axis=0))
    return Geography(points, ends, _shared(buses), _shared(wires))


def path(points: Floats, ends: Ints) -> dict[str, list[float | None]]:
    """The x and y of one trace, with a break after each branch."""
    segments = points[ends]
    drawn = segments[~np.isnan(segments).any(axis=(1, 2))]
    return {
        name: [value for pair in drawn[:, :, axis].tolist() for value in (*pair, None)]
        for axis, name in enumerate("xy")
    }


def _ends(grid: Grid) -> tuple[Ints, Ints]:
    return grid.links.bus0, grid.links.bus1


def _shared(values: dict[str, Any]) -> dict[str, Shared]:
    return {name: Shared(value) for name, value in values.items()}


def _placed(points: Floats) -> Bools:
    """PyPSA's default is (0, 0). That counts as a place only for one bus, near the others."""
    finite, zero = np.isfinite(points).all(axis=1), (points == 0).all(axis=1)
    others = points[finite & ~zero]
    near = len(others) < 2 or abs(others).max(axis=1).min() <= np.ptp(others, axis=0).max()
    return finite & (~zero | (zero.sum() == 1 and near))

"""The actuals of a study's profiles, by component."""

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats, Ints
from flexplugin.audit.findings import Excess, outside
from flexplugin.audit.intervals import edges_of, means
from flexplugin.inputs.forecasts.profile import Profile


class Actuals:
    """One profile, for those of its members that are among the active `names`."""

    def __init__(self, profile: Profile, names: pd.Index) -> None:
        members = profile.members[profile.members.index.isin(names)]
        self.names, self.index = members.index, names.get_indexer(members.index)
        self.uncertain, self.interpolated = profile.uncertain, profile.interpolate
        self._profile, self._edges = profile, edges_of(profile.actual.index)
        self._column = profile.actual.columns.get_indexer(members["column"])
        self._share = members["share"].to_numpy(dtype=float)
        capacity = profile.capacity[profile.actual.columns].to_numpy(dtype=float)
        values = profile.actual.to_numpy(dtype=float)
        self._values = values.clip(0, capacity) if profile.uncertain else values
        self._lowest = np.where(self._values.min(axis=0) < 0, -np.inf, 0)[self._column]
        highest = np.where(self._values.max(axis=0) > capacity, np.inf, capacity)[self._column]
        self.highest = np.where(self._share > 0, highest, 0) * self._share

    def spans(self) -> list[Ints]:
        """The first and last edge of each table that a run needs."""
        profile, spans = self._profile, [self._edges]
        point = None if profile.forecast is None else edges_of(profile.forecast.index)
        if profile.percentiles is not None:
            band = edges_of(profile.percentiles.indexes["time"])
            if point is not None and 50 not in profile.percentiles["percentile"].values:
                band = band[(band >= point[0]) & (band <= point[-1])]
            spans.append(band)
        elif point is not None:
            spans.append(point)
        return [edges[[0, -1]] for edges in spans]

    def on(self, edges: Ints) -> Floats:
        """MW (interval, member), held constant through each of the profile's periods."""
        return means(self._values, self._edges, edges)[:, self._column] * self._share

    def compare(self, rule: str, stored: Floats, edges: Ints) -> Excess:
        """Interpolation may move energy within a period, but not out of it nor beyond capacity."""
        stored = stored[:, self.index]
        if not self.interpolated:
            return Excess(rule, self.names, abs(stored - self.on(edges)))
        size, shared = outside(stored, self._lowest, self.highest), np.isin(edges, self._edges)
        if shared.sum() > 1:
            steps, periods = np.flatnonzero(shared)[:-1], edges[shared]
            miss = abs(means(stored, edges, periods) - self.on(periods))
            size[steps] = np.maximum(size[steps], miss)
        return Excess(rule, self.names, size)

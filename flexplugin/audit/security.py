"""The rule that the overload after each contingency is as stored."""

from collections.abc import Iterator

import numpy as np

from flexplugin.arrays import Ints
from flexplugin.audit.findings import Excess
from flexplugin.audit.stages import StoredStage

_CELLS = 2**21  # of the largest array that is held at once


def contingencies(stage: StoredStage) -> Iterator[Excess]:
    rules, grid, flow = stage.inputs.settings.security, stage.inputs.grid, stage["flow"]
    if not rules.n_minus_1:
        return
    named = grid.branches if rules.contingencies is None else list(rules.contingencies)
    lost, emergency = grid.branches.get_indexer(named), stage.ratings * rules.emergency_rating
    room = (emergency - abs(flow)).min(axis=0)
    moved = np.zeros((2, *flow.shape))  # the most that a loss adds in each direction
    for some in _chunks(lost, flow.shape[1]):
        factors = grid.outage_factors(some)
        which, branch = np.nonzero(abs(factors) * abs(flow[:, some]).max(axis=0)[:, None] > room)
        for pairs in _chunks(np.arange(len(which)), len(flow)):
            change = flow[:, some[which[pairs]]] * factors[which[pairs], branch[pairs]]
            np.maximum.at(moved[0].T, branch[pairs], change.T)
            np.maximum.at(moved[1].T, branch[pairs], -change.T)
    before = np.stack([flow, -flow])
    added = (before + moved - emergency - (before - stage.ratings).clip(0)).clip(0).sum(axis=0)
    yield Excess("contingency", grid.branches, abs(stage["contingency_overload"] - added))


def _chunks(items: Ints, cells_each: int) -> Iterator[Ints]:
    size = max(_CELLS // max(cells_each, 1), 1)
    return (items[start : start + size] for start in range(0, len(items), size))

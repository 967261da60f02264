"""Means by asset, direction and hour, each shrunk toward its peers as far as its events are few."""

import numpy as np
from scipy.special import expit, logit

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.inputs.der.history import History

PERIOD = 4  # hours in a part of the day
_FOLDS = 5
_NEWTON_STEPS = 4
_LEAST = 1e-6  # keeps the odds finite


def shrunk_means(history: History, values: Floats, used: Bools | None = None) -> Floats:
    """The mean of the calls' values, which lie in 0 to 1, by asset, direction and hour."""
    asset, direction, hour = np.indices(history.shape).reshape(3, -1)
    kind, period = history.kind[asset], hour // PERIOD
    calls = slice(None) if used is None else used
    slot, values = history.slot[calls], values[calls]

    # Assets fail together, so an event is one observation of a kind, however many it called.
    _, first, group = np.unique(
        _cells(history.event[calls], kind[slot]), return_index=True, return_inverse=True
    )
    means = np.bincount(group, values) / np.bincount(group)
    odds = np.full(asset.size, logit((means.sum() + 0.5) / (len(means) + 1)))
    odds = _refine(odds, slot[first], means, _cells(kind, direction), np.zeros_like(kind))
    for time in (period, hour):
        odds = _refine(odds, slot[first], means, _cells(kind, direction, time), kind)
    for cell in (asset, _cells(asset, direction), _cells(asset, direction, period)):
        odds = _refine(odds, slot, values, cell, kind)
    return expit(odds).reshape(history.shape)


def held_out_shares(history: History) -> Floats:
    """Each call's expected share, fitted without its day, so that its error is a forecast's."""
    fold = (history.day if history.day.max() + 1 >= _FOLDS else history.event) % _FOLDS
    expected, slot = np.empty_like(history.share), history.slot
    for each in np.unique(fold):
        held = fold == each
        expected[held] = shrunk_means(history, history.share, ~held).ravel()[slot[held]]
    return expected


def credible_effects(errors: Floats, cell: Ints, peers: Ints, widest: float) -> Floats:
    """Each cell's mean error less its peers', times Bühlmann and Straub's n / (n + k).

    `peers` is each cell's group. A group shares k, its variance within cells over that between.
    """
    count = np.bincount(cell, minlength=len(peers))
    mean = np.bincount(cell, errors, len(peers)) / np.maximum(count, 1)
    cells, total = np.bincount(peers, count > 0), np.bincount(peers, count).clip(1)
    effect = mean - (np.bincount(peers, count * mean) / total)[peers]
    scatter = np.bincount(peers[cell], (errors - mean[cell]) ** 2, len(cells))
    # One more observation, of the widest variance, so that a few equal results prove little.
    within = (scatter + widest) / (total - cells + 1)
    excess = np.bincount(peers, count * effect**2) - (cells - 1) * within
    between = excess.clip(0) / (total - np.bincount(peers, count**2) / total).clip(1)
    signal = count * between[peers]
    return effect * signal / (signal + within[peers])


def _refine(odds: Floats, slot: Ints, values: Floats, cell: Ints, group: Ints) -> Floats:
    """Move each cell's log odds so that its mean changes by its credible effect."""
    if not len(slot):
        return odds
    peers = np.zeros(cell.max() + 1, dtype=int)
    peers[cell] = group
    prior = expit(odds)[slot]
    effect = credible_effects(values - prior, cell[slot], peers, np.mean(prior * (1 - prior)))

    calls = np.bincount(slot, minlength=len(odds))
    weight = calls / np.bincount(cell, calls).clip(1)[cell]
    start = np.bincount(cell, weight * expit(odds)).clip(_LEAST, 1 - _LEAST)
    target = (start + effect).clip(_LEAST, 1 - _LEAST)
    shift = logit(target) - logit(start)
    for _ in range(_NEWTON_STEPS):  # the odds differ within a cell
        now = expit(odds + shift[cell])
        slope = np.bincount(cell, weight * now * (1 - now)).clip(_LEAST)
        shift += ((target - np.bincount(cell, weight * now)) / slope).clip(-1, 1)
    return odds + np.where(effect != 0, shift, 0)[cell]


def _cells(*keys: Ints) -> Ints:
    """One number for each combination of the keys."""
    return np.ravel_multi_index(keys, [key.max(initial=0) + 1 for key in keys])

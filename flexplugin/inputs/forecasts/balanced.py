"""A random sample of days that is balanced on what is known of all of them."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import softmax

from flexplugin.arrays import Floats
from flexplugin.inputs.forecasts.regression import ratio

_SAMPLES = 2000  # from which the best balanced is taken
_MOST_TILT = 1.0  # in the logarithm of a weight, between the mean day and the farthest


def balanced_days(cost: pd.Series, features: pd.DataFrame, number: int, seed: int) -> pd.DataFrame:
    """`date`, `weight` and `merit_order_cost`, given every day's estimated cost and other features.

    One day is drawn from each of `number` bands of cost. Of many such samples, the one whose means
    are nearest to those of all days is kept. Its weights are then tilted to give the total cost.
    """
    bands = np.array_split(np.argsort(cost.to_numpy(), kind="stable"), min(number, len(cost)))
    rng, sizes = np.random.default_rng(seed), np.array([len(band) for band in bands], dtype=float)
    samples = np.column_stack([rng.choice(band, _SAMPLES) for band in bands])
    known = np.column_stack([cost, features]).round(3)  # so that rounding errors decide nothing
    misses = sizes @ (known - known.mean(axis=0))[samples]
    chosen = cost.iloc[samples[(ratio(misses, misses.std(axis=0)) ** 2).sum(axis=1).argmin()]]
    weights = _tilted(sizes, chosen.to_numpy() - cost.mean())
    table = {"date": chosen.index, "weight": weights, "merit_order_cost": chosen.to_numpy()}
    return pd.DataFrame(table).sort_values("date", ignore_index=True)


def _tilted(sizes: Floats, excess: Floats) -> Floats:
    """Weights near `sizes` and of the same sum, under which `excess` adds up to zero if it can."""
    excess = ratio(excess, abs(excess).max())

    def weights(tilt: float) -> Floats:
        return sizes.sum() * softmax(np.log(sizes) + tilt * excess)

    if (sizes == 1).all() or not weights(-_MOST_TILT) @ excess < 0 < weights(_MOST_TILT) @ excess:
        return sizes
    # Rounded, so that another processor finds the same weights and resumes the run.
    return weights(brentq(lambda tilt: weights(tilt) @ excess, -_MOST_TILT, _MOST_TILT)).round(6)

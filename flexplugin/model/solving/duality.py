"""Check another solver's answer to an LP, since some return duals that are not prices."""

import numpy as np
from scipy import sparse

from flexplugin.arrays import Floats
from flexplugin.model.solving.program import Bounds

_MW, _PRICE = 1e-4, 1e-3  # the errors that pass as rounding


def is_optimal(
    matrix: sparse.csr_array, cost: Floats, bounds: Bounds, values: Floats, duals: Floats
) -> bool:
    """Whether the values keep all bounds, and only the bounds that they reach have a price.

    By LP duality, that proves both the values and the duals optimal.
    """
    rows = _complementary(matrix @ values, bounds.row_lower, bounds.row_upper, duals)
    return rows and _complementary(values, bounds.lower, bounds.upper, cost - duals @ matrix)


def _complementary(level: Floats, lower: Floats, upper: Floats, price: Floats) -> bool:
    within = (level >= lower - _MW) & (level <= upper + _MW)
    at_lower, at_upper = level <= lower + _MW, level >= upper - _MW
    return bool(np.all(within & (at_lower | (price <= _PRICE)) & (at_upper | (price >= -_PRICE))))

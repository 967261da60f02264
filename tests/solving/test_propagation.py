"""Bounds that follow from rows which leave no choice."""

import numpy as np
from scipy import sparse

from flexplugin.model.solving.program import Bounds
from flexplugin.model.solving.propagation import propagate


def test_a_rounding_error_does_not_grow_along_a_ramp():
    """A unit of three segments ramps down at its limit, from a hair below its ceiling."""
    steps, ramp = 7, 1.782
    upper = np.array([[11.42, 11.41, 20 - ramp * step] for step in range(steps)]).ravel()
    change = sparse.eye_array(steps) - sparse.eye_array(steps, k=-1)
    least = np.r_[upper[:3].sum() - 1e-10, np.full(steps - 1, -ramp)]
    bounds = Bounds(0 * upper, upper, least, np.full(steps, np.inf))
    lower, highest, needed = propagate(
        sparse.csr_array(sparse.kron(change, np.ones((1, 3)))), bounds
    )
    assert (lower == upper).all() and (highest == upper).all()
    assert not needed.any()

"""Each operation on expressions must equal the same operation on their values."""

import numpy as np
import pytest

from flexplugin.model.solving.expression import Expr, concatenate

RNG = np.random.default_rng(0)
VALUES, SCALE = RNG.normal(size=9), RNG.normal(size=(4, 3))
GROUP, STEPS = np.array([1, 0, 1]), np.array([0, 2, 9])


def trailing(a):
    return np.array(
        [[a[max(t + 1 - n, 0) : t + 1, g].sum() for g, n in enumerate(STEPS)] for t in range(4)]
    )


@pytest.mark.parametrize(
    ("symbolic", "numeric"),
    [
        (lambda e: SCALE * e - e[0] + 2,) * 2,
        (lambda e: 1 - e[::-1, [2, 2, 0]],) * 2,
        (lambda e: (e[:, None] * SCALE[:2]).sum(axis=1),) * 2,
        (lambda e: e.where(SCALE > 0), lambda a: a * (SCALE > 0)),
        (lambda e: e.sum_by(GROUP, 3), lambda a: a @ np.eye(3)[GROUP]),
        (lambda e: e.previous(SCALE[0]), lambda a: np.vstack([SCALE[0], a[:-1]])),
        (lambda e: e.following(), lambda a: np.vstack([a[1:], np.zeros(3)])),
        (lambda e: e.trailing(STEPS), trailing),
        (lambda e: concatenate([e, -e[:, :1]]), lambda a: np.hstack([a, -a[:, :1]])),
    ],
)
def test_operation(symbolic, numeric):
    columns = np.random.default_rng(1).integers(-2, 9, size=(2, 4, 3))
    expr = Expr.of_columns(columns[0], 5.0) + Expr.of_columns(columns[1]) * SCALE
    values = np.where(columns[0] < 0, 5, VALUES[columns[0]])
    values = values + np.where(columns[1] < 0, 0, VALUES[columns[1]]) * SCALE
    np.testing.assert_allclose(symbolic(expr).value(VALUES), numeric(values), atol=1e-12)

"""What follows from fixing some variables: others are fixed too, and many rows are implied."""

import numpy as np
from scipy import sparse

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.model.solving.program import Bounds

_TOLERANCE = 1e-7
_PASSES = 8


def propagate(matrix: sparse.csr_array, bounds: Bounds) -> tuple[Floats, Floats, Bools]:
    """Tighter bounds of the variables, and the rows that those do not imply.

    Only rows with one free variable, and rows that leave no choice, tighten anything.
    """
    lower, upper = bounds.lower.copy(), bounds.upper.copy()
    rows = np.arange(matrix.shape[0])
    entries = matrix.tocoo()
    row, column, factor = entries.row, entries.col, entries.data
    row_lower, row_upper = bounds.row_lower, bounds.row_upper
    for remaining in reversed(range(_PASSES)):
        # Fixed variables move to the rows' bounds, so each pass has less to do.
        fixed = (lower == upper)[column]
        settled = np.bincount(row[fixed], factor[fixed] * lower[column[fixed]], len(rows))
        row_lower, row_upper = row_lower - settled, row_upper - settled
        row, column, factor = row[~fixed], column[~fixed], factor[~fixed]
        ends = factor * lower[column], factor * upper[column]
        least, most = (np.bincount(row, end(*ends), len(rows)) for end in (np.minimum, np.maximum))
        needed = (least < row_lower - _TOLERANCE) | (most > row_upper + _TOLERANCE)
        rise, fall = row_upper - least, most - row_lower
        room = np.fmin(rise, fall)
        single = np.bincount(row, minlength=len(rows)) == 1
        acts = (needed & (single | (room <= _TOLERANCE)) & (room >= -10 * _TOLERANCE))[row]
        # Each variable of a forcing row would take up its rounding error, which would then grow.
        rise, fall = (np.where(side <= _TOLERANCE, 0, side) for side in (rise, fall))
        if not remaining or not _tighten(
            lower, upper, column[acts], factor[acts], rise[row[acts]], fall[row[acts]]
        ):
            break
        kept = needed[row]
        row, column, factor = (needed.cumsum() - 1)[row[kept]], column[kept], factor[kept]
        rows, row_lower, row_upper = rows[needed], row_lower[needed], row_upper[needed]
    return lower, upper, np.isin(np.arange(matrix.shape[0]), rows[needed], kind="table")


def _tighten(
    lower: Floats, upper: Floats, column: Ints, factor: Floats, rise: Floats, fall: Floats
) -> bool:
    """A row may `rise` so far from its least value, and `fall` so far from its greatest."""
    above, below = np.where(factor > 0, rise, fall), np.where(factor > 0, fall, rise)
    with np.errstate(invalid="ignore"):
        most = lower[column] + above.clip(0) / abs(factor)
        least = upper[column] - below.clip(0) / abs(factor)
    changed = bool(((most < upper[column]) | (least > lower[column])).any())
    np.fmin.at(upper, column, most)
    np.fmax.at(lower, column, least)
    closed = column[abs(upper[column] - lower[column]) < _TOLERANCE]
    lower[closed] = upper[closed] = np.where(abs(lower[closed]) < _TOLERANCE, 0, lower[closed])
    return changed

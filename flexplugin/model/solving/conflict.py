"""Say which rows and bounds make a program infeasible."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from flexplugin.arrays import Bools, Ints
from flexplugin.errors import SolveError, listed
from flexplugin.model.solving.diving import fractional
from flexplugin.model.solving.highs import Highs, Infeasible
from flexplugin.model.solving.program import Bounds, Program

_TOLERANCE = 1e-7


@contextmanager
def explained(program: Program, bounds: Callable[[], Bounds]) -> Iterator[None]:
    """Give the cause, if a solve within these bounds proves infeasible."""
    try:
        yield
    except Infeasible:
        if cause := _cause(program, bounds()):
            raise SolveError(f"The model is infeasible. {cause}.") from None
        raise


def _cause(program: Program, bounds: Bounds) -> str:
    matrix = program.matrix()
    empty = np.diff(matrix.indptr) == 0
    rows = empty & ((bounds.row_lower > _TOLERANCE) | (bounds.row_upper < -_TOLERANCE))
    columns = bounds.lower > bounds.upper + _TOLERANCE
    if not rows.any() and not columns.any():
        highs = Highs(matrix, np.zeros(matrix.shape[1]), bounds, 0)
        try:
            return _not_whole(program, fractional(highs.solve()[0]) & program.integer)
        except Infeasible:
            ray = highs.ray()
        rows, columns = abs(ray) > _TOLERANCE, abs(ray @ matrix) > _TOLERANCE
    parts = [
        *(f"row {place}" for place in _rows(program, rows)),
        *(f"the bounds of {place}" for place in _columns(program, columns)),
    ]
    return f"These cannot all hold: {'; '.join(parts)}" if parts else ""


def _not_whole(program: Program, columns: Bools) -> str:
    places = "; ".join(_columns(program, columns))
    return places and f"It has a solution only with fractions, such as in {places}"


def _rows(program: Program, chosen: Bools) -> Iterator[str]:
    return _places(program, program.row_blocks, chosen, program.row_step, program.row_item)


def _columns(program: Program, chosen: Bools) -> Iterator[str]:
    return _places(program, program.blocks, chosen, program.step, program.item)


def _places(
    program: Program, blocks: list[tuple[str, slice]], chosen: Bools, step: Ints, item: Ints
) -> Iterator[str]:
    """The name of each block with a chosen member, with their components and times."""
    for name, block in blocks:
        members = block.start + np.flatnonzero(chosen[block])
        if not len(members):
            continue
        place = name
        if prefixes := [prefix for prefix in program.names if name.startswith(prefix)]:
            names = program.names[max(prefixes, key=len)]
            if item[block].max() < len(names):  # a user's block may borrow the prefix
                place += f" of {listed(dict.fromkeys(names[i] for i in item[members]))}"
        if step[block].max() < len(program.times):
            first, last = (program.times[end(step[members])] for end in (np.min, np.max))
            place += f" at {first}" if first == last else f" from {first} to {last}"
        yield place

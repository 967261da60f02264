"""Round a relaxed commitment, solving the LP again after each step."""

from collections.abc import Callable

import numpy as np

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.errors import SolveError
from flexplugin.solving.program import Solution

# Solves with the integer variables at these values; NaN leaves one free.
Resolve = Callable[[Floats], Solution]


def fractional(values: Floats) -> Bools:
    return abs(values - values.round()) > 1e-6


def dive(
    relaxed: Solution, columns: Ints, unit: Ints, resolve: Resolve, spare: float
) -> Solution | None:
    """A whole solution, or None at a dead end. It aims to cost no more than `spare` extra.

    While little of that is spent, many units are rounded at once. After that it is one unit at a
    time, up or down, whichever costs less.
    """
    fixed, solution, batch = np.full(len(columns), np.nan), relaxed, 0.5
    while (loose := fractional(values := solution.values[columns])).any():
        # Units with the most at stake go first, and the small ones fit in around them.
        order = np.argsort(-np.bincount(unit, loose * values), kind="stable")
        chosen = order[: max(1, int(batch * len(np.unique(unit[loose]))))]
        cells = loose & np.isin(unit, chosen)
        if len(chosen) > 1:
            trial = np.where(cells & (values >= _top(values, unit, cells)), np.ceil(values), fixed)
            found = _attempt(resolve, trial)
            left = relaxed.objective + spare - solution.objective
            if found is not None and found.objective - solution.objective < left / 4:
                fixed, solution = trial, found
            else:
                batch /= 4
            continue
        options = _roundings(values, cells, fixed)
        solved = [(found, trial) for trial in options if (found := _attempt(resolve, trial))]
        if not solved:
            return None
        solution, fixed = min(solved, key=lambda pair: pair[0].objective)
    return solution


def _top(values: Floats, unit: Ints, cells: Bools) -> Floats:
    """By variable: the largest fractional value of its unit, less a tolerance."""
    top = np.zeros(unit.max() + 1)
    np.maximum.at(top, unit[cells], values[cells])
    return top[unit] - 1e-6


def _roundings(values: Floats, cells: Bools, fixed: Floats) -> list[Floats]:
    """Its smallest fractions down, or its largest up."""
    part = values - np.floor(values)
    smallest, largest = (cells & (abs(part - end(part[cells])) < 1e-6) for end in (np.min, np.max))
    return [np.where(smallest, np.floor(values), fixed), np.where(largest, np.ceil(values), fixed)]


def _attempt(resolve: Resolve, fixed: Floats) -> Solution | None:
    try:
        return resolve(fixed)
    except SolveError:
        return None

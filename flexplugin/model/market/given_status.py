"""Clear a large market around a commitment that was found elsewhere."""

from dataclasses import replace

from flexplugin.arrays import Floats
from flexplugin.model.market.clearing import Clearing, commit
from flexplugin.model.solving.assembled import Assembling
from flexplugin.model.solving.program import Solution
from flexplugin.model.solving.solvers import SolverOptions


def with_status(
    clearing: Clearing, on: Floats, options: SolverOptions
) -> tuple[Solution, Solution]:
    """The solution, and the one in which the products' integers are still fractional."""
    program, status = clearing.program, clearing.units.status
    lowest, highest = program.range(status)
    program.move(status, on, on)
    program.integer[status.column] = False  # so that nothing is sifted
    rounding = vars(replace(options, branching=False))
    try:
        return commit([clearing], Assembling(**rounding, separate=clearing.transmission.separate))
    finally:
        program.move(status, highest, lowest)
        program.integer[status.column] = True

"""A study's keys, as the model takes them."""

from dataclasses import replace

from flexplugin.inputs.study.settings import Penalties, Solver
from flexplugin.model.market.window import PenaltyPrices
from flexplugin.model.solving.solvers import SolverOptions

_WORK = 30


def penalty_prices(penalties: Penalties) -> PenaltyPrices:
    overload = penalties.overload or 2 * penalties.lost_load
    return PenaltyPrices(penalties.lost_load, penalties.over_generation, overload)


def solver_options(solver: Solver, rules: str = "basic") -> SolverOptions:
    work = solver.work_limit or (_WORK if rules == "iso" else None)
    return replace(
        SolverOptions(**solver.model_dump(exclude={"share_commitment"})), work_limit=work
    )

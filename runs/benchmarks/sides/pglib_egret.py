"""Egret's tight model on one pglib-uc instance."""

import time

from egret.models.unit_commitment import create_tight_unit_commitment_model
from egret.parsers.pglib_uc_parser import create_ModelData
from job import Figures, Job, serve
from pyomo.environ import SolverFactory, value


def solve(job: Job) -> Figures:
    began = time.process_time()
    model = create_tight_unit_commitment_model(create_ModelData(job.file))
    options = {"threads": 1, "mip_rel_gap": job.gap, "time_limit": job.time_limit}
    results = SolverFactory("highs").solve(model, options=options)
    cost, bound = value(model.TotalCostObjective), results.problem.lower_bound
    return {
        "solving": time.process_time() - began,
        "cost": cost,
        "bound": bound,
        "gap": 1 - bound / cost,
        "slack": sum(
            abs(value(slack))
            for slacks in (model.ReserveShortfall, model.LoadGenerateMismatch)
            for slack in slacks.values()
        ),
    }


if __name__ == "__main__":
    serve(solve)

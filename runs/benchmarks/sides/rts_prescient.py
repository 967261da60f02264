"""Prescient's day on RTS-GMLC."""

import time
from typing import Any

import pandas as pd
import pyomo.environ  # noqa: F401 (registers the solvers)
from job import Figures, Job, serve
from prescient.simulator import Prescient
from prescient.simulator.config import prescient_solvers
from pyomo.opt import OptSolver, SolverFactory

SOLVER = "highs_for_prescient"


@SolverFactory.register(SOLVER)
class Highs(OptSolver):
    """Prescient takes only solvers of Pyomo's old kind, and gives them a warm start."""

    def __init__(self, **keys: Any) -> None:
        super().__init__(type=SOLVER, **keys)

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def solve(self, model: Any, **keys: Any) -> Any:
        keys.pop("warmstart", None)
        began = time.perf_counter()
        results = SolverFactory("highs").solve(model, options=dict(self.options), **keys)
        results.solver.wallclock_time = time.perf_counter() - began
        return results


def simulate(job: Job) -> Figures:
    prescient_solvers.append(SOLVER)
    # Prescient does not pass its own gap on to HiGHS.
    options = {"threads": 1, "mip_rel_gap": job.gap, "time_limit": job.time_limit}
    Prescient().simulate(
        data_path=job.data,
        input_format="rts-gmlc",
        output_directory=str(job.out / "results"),
        start_date=job.day,
        num_days=1,
        simulate_out_of_sample=True,
        ruc_horizon=job.horizon,
        run_ruc_with_next_day_data=True,
        ruc_mipgap=job.gap,
        ruc_network_type="ptdf",
        sced_network_type="ptdf",
        sced_frequency_minutes=job.step,
        sced_horizon=job.window,
        no_startup_shutdown_curves=True,
        price_threshold=job.lost_load,
        compute_market_settlements=True,
        day_ahead_pricing="LMP",
        disable_stackgraphs=True,
        deterministic_ruc_solver=SOLVER,
        deterministic_ruc_solver_options=options,
        sced_solver=SOLVER,
        sced_solver_options=options,
    )
    return figures(job)


def figures(job: Job) -> Figures:
    day = pd.read_csv(job.out / "results/overall_simulation_output.csv").iloc[0]
    lmp = pd.read_csv(job.out / "results/bus_detail.csv").groupby(["Hour", "Minute"])["LMP"]
    return {
        "cost": day["Total costs"],
        "demand": day["Total demand"],
        "shed": day["Total load shedding"],
        "curtailed": day["Total renewables curtailment"],
        "congested": (lmp.max() - lmp.min() > job.spread).mean(),
    }


if __name__ == "__main__":
    serve(simulate)

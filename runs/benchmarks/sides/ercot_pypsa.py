"""PyPSA's `optimize` on the windows of the day that flexplugin has just run."""

import time
from collections.abc import Callable
from statistics import mean

import pypsa
from ercot_windows import Windows
from job import Figures, Job, serve

from flexplugin import open_results


def run(job: Job) -> Figures:
    pypsa.options.general.allow_network_requests = False
    windows = Windows(open_results(job.results))
    steps, per_hour = windows.steps, windows.per_hour
    stages = {
        "dispatch": stage(windows.dispatch, range(steps), job),
        "real-time commitment": stage(windows.commitment, range(0, steps, per_hour), job),
        "day-ahead commitment": stage(windows.day_ahead, range(1), job),
    }
    return {"stages": stages, "gap": stages["day-ahead commitment"]["gap"]}


def stage(build: Callable[[int], pypsa.Network], starts: range, job: Job) -> Figures:
    solves = [optimize(build(now), job) for now in starts[:: job.sample]]
    each = mean(solve["cpu"] for solve in solves)
    return {
        "windows": len(starts),
        "solved": len(solves),
        "stopped": sum(solve["stopped"] for solve in solves),
        "each": each,
        "total": each * len(starts),
        "gap": max(solve["gap"] for solve in solves),
    }


def optimize(network: pypsa.Network, job: Job) -> Figures:
    began = time.process_time()
    _, ending = network.optimize(
        solver_name="highs",
        io_api="direct",  # no LP file: PyPSA's quickest way to the solver
        include_objective_constant=False,
        solver_options={"threads": 1, "mip_rel_gap": job.gap, "time_limit": job.time_limit},
    )
    cpu = time.process_time() - began
    # An infeasible window ends early, and its time would mean nothing.
    if ending not in ("optimal", "time_limit"):
        raise RuntimeError(f"The window from {network.snapshots[0]} ended as '{ending}'.")
    whole = network.generators["committable"].any()
    gap = network.model.solver_model.getInfo().mip_gap if whole else 0.0
    print(f"Window from {network.snapshots[0]}: {cpu:.2f} s, objective {network.objective}")
    return {"cpu": cpu, "stopped": ending == "time_limit", "gap": gap}


if __name__ == "__main__":
    serve(run)

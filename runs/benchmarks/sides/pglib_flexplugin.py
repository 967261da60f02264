"""flexplugin on one pglib-uc instance. Unlike Egret's side, it also prices the commitment."""

import time

from job import Figures, Job, serve

from flexplugin import SpinningReserve, Study, clear

MISMATCH = 10_000  # $/MWh, as Egret's reader sets it


def solve(job: Job) -> Figures:
    began = time.process_time()
    network = Study(job.file).network
    market = clear(
        network,
        SpinningReserve(network.meta["spinning_reserve"]),
        penalties={"lost_load": MISMATCH, "over_generation": MISMATCH},
        solver={"gap": job.gap, "time_limit": job.time_limit},
    )
    cost, gap = float(market["objective"]), float(market["gap"])
    return {
        "solving": time.process_time() - began,
        "cost": cost,
        "bound": cost * (1 - gap),
        "gap": gap,
        "slack": float(market["shed"].sum() + market["over_generation"].sum()),
    }


if __name__ == "__main__":
    serve(solve)

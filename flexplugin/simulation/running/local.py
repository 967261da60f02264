"""A private scheduler in this process, for workers on this machine."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

import dask
from distributed import Client, LocalCluster

from flexplugin.simulation.running.cluster import ClusterPool
from flexplugin.simulation.running.processes import Processes
from flexplugin.simulation.running.quiet import quiet_dask
from flexplugin.simulation.running.worker import LOOPBACK, UNOBSERVED

_SETTINGS: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],
    # A local worker's death closes its socket. Silence only means a long solve, or a suspend.
    "distributed.scheduler.worker-ttl": None,
    "distributed.scheduler.idle-timeout": None,
    "distributed.scheduler.no-workers-timeout": None,
    "distributed.scheduler.allowed-failures": 1,
    # A day's tasks first go to the worker that has its inputs; stealing spreads them.
    "distributed.scheduler.work-stealing": True,
    "distributed.scheduler.work-stealing-interval": "50ms",
}


@contextmanager
def local_pool(processes: Processes) -> Iterator[ClusterPool]:
    with quiet_dask(), ExitStack() as stack:
        with dask.config.set(_SETTINGS | UNOBSERVED | {"temporary-directory": processes.folder}):
            cluster = stack.enter_context(_scheduler())
        client = stack.enter_context(closing(Client(cluster, set_as_default=False)))
        stack.callback(processes.kill)  # first, or the scheduler would wait for their solves
        processes.join(cluster.scheduler_address)
        yield stack.enter_context(closing(ClusterPool(client, lambda _: processes.replace_dead())))


def _scheduler() -> LocalCluster:
    """Its own way to start workers would run the user's script again in each of them."""
    return LocalCluster(
        n_workers=0,
        host=LOOPBACK,
        protocol="tcp://",
        scheduler_port=0,
        dashboard_address=f"{LOOPBACK}:0",  # Dask always binds this; it has no pages
        scheduler_kwargs={"dashboard": False},
        silence_logs=False,
    )

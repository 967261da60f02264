"""The program of a local worker. Its parent names the scheduler on standard input."""

import asyncio
import os
import sys
from importlib import import_module
from queue import SimpleQueue
from threading import Thread
from typing import Any

LOOPBACK = "127.0.0.1"
JOINED = "The worker has joined."
# Samples for a dashboard that nobody sees cost time, and memory that grows with the run.
UNOBSERVED: dict[str, Any] = {
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.log-length": 10,
    "distributed.admin.log-length": 10,
    "distributed.admin.low-level-log-length": 10,
}


def main(folder: str) -> None:
    address: SimpleQueue[str] = SimpleQueue()
    Thread(target=_follow_parent, args=(address,), daemon=True).start()
    for module in (
        "distributed",
        "flexplugin.simulation.running.tasks",
    ):  # while the scheduler starts
        import_module(module)
    asyncio.run(_work(address.get(), folder))


def _follow_parent(address: SimpleQueue[str]) -> None:
    """The pipe closes however the parent ends, even by SIGKILL."""
    # Unbuffered, as a lock held on sys.stdin would abort the interpreter's exit.
    with open(0, "rb", buffering=0, closefd=False) as pipe:
        for line in pipe:
            address.put(line.decode().strip())
    os._exit(0)


async def _work(address: str, folder: str) -> None:
    import dask
    from distributed import Worker

    dask.config.set(UNOBSERVED)
    worker = await Worker(
        address,
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        nthreads=1,
        memory_limit=0,  # no pause, spill or kill
        local_directory=folder,
    )
    print(f"\n{JOINED}", file=sys.stderr, flush=True)
    await worker.finished()
    os._exit(0)  # without waiting for a solve


if __name__ == "__main__":
    main(sys.argv[1])

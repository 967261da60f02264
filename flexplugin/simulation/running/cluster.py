"""Run tasks through a Dask client, and outlive the workers that die."""

import asyncio
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from dataclasses import dataclass
from typing import Any
from uuid import uuid4
from weakref import WeakSet

import distributed

from flexplugin.simulation.running.parcels import Parcel, call, keep
from flexplugin.simulation.running.pool import attempt
from flexplugin.simulation.running.retrying import Job, PoolLost, RetryingPool, WorkerDied

_GRACE = 3.0  # seconds


@dataclass
class _Shared:
    parcel: Parcel
    future: distributed.Future | None = None


class ClusterPool(RetryingPool):
    """`supervise` is called often with the workers' addresses. It raises to end the run."""

    def __init__(self, client: distributed.Client, supervise: Callable[[list[str]], None]) -> None:
        super().__init__(0)
        self._client, self._supervise = client, supervise
        self._sent: WeakSet[distributed.Future] = WeakSet()
        self._look()

    def share(self, value: Any) -> _Shared:
        return _Shared(Parcel(value))

    def collect(self) -> tuple[Any, Any] | None:
        ended = super().collect()
        self._look()  # an unfit worker or a lost cluster is not the task's fault
        return ended

    def close(self) -> None:
        """Leave nothing on the cluster, which may be the user's."""
        for future in list(self._sent):
            future.release()
        # That ends the fetches. Cancelling them instead leaves errors for asyncio to print.
        wait(self._running, _GRACE)

    def _start(self, job: Job) -> Future[Parcel]:
        parcels = [self._argument(value) for value in (attempt, job.function, *job.arguments)]
        future = self._send(job.function.__name__, call, *parcels)
        # Fetched in the background: a result that dies with its worker takes a solve to come back.
        loop = self._client.loop.asyncio_loop  # type: ignore[union-attr]
        return asyncio.run_coroutine_threadsafe(self._fetch(future), loop)

    def _argument(self, value: Any) -> Parcel | distributed.Future:
        if not isinstance(value, _Shared):
            return Parcel(value)
        if value.future is None or value.future.status == "error":
            value.future = self._send("inputs", keep, value.parcel)
        return value.future

    def _send(self, name: str, function: Callable[..., Parcel], *arguments: Any) -> Any:
        self._require_connection()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(function, *arguments, key=f"{name}-{uuid4().hex}")
        self._sent.add(future)
        return future

    async def _fetch(self, future: distributed.Future) -> Parcel:
        try:
            return await self._client.gather(future, asynchronous=True)
        except distributed.KilledWorker:  # also for a task that only queued on the dead workers
            raise WorkerDied from None
        except (CancelledError, asyncio.CancelledError):
            self._require_connection()
            raise _lost("The scheduler cancelled the tasks, or was restarted.") from None
        finally:
            future.release()

    def _look(self) -> None:
        self._require_connection()
        try:
            threads = self._client.nthreads()
            self._supervise(list(threads))
        except OSError as error:
            raise _lost(f"The cluster does not answer ({error}).") from None
        self._workers = sum(threads.values())

    def _require_connection(self) -> None:
        if self._client.status != "running":
            raise _lost("The connection to the scheduler was lost.")


def _lost(cause: str) -> PoolLost:
    return PoolLost(f"{cause} The finished days are stored, and the same command resumes.")

"""Run tasks through a Dask client, and outlive the workers that die."""

import asyncio
import warnings
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from dataclasses import dataclass, replace
from typing import Any
from uuid import uuid4
from weakref import WeakSet

import distributed

from flexplugin.errors import SolveError
from flexplugin.simulation.running.faults import Fault
from flexplugin.simulation.running.parcels import Parcel, call, keep
from flexplugin.simulation.running.pool import attempt

_POLL = 0.2  # seconds between looks at the workers
_GRACE = 3.0  # seconds
_KILLER = Fault(
    "Its worker died each time, also with no other task running. "
    "The usual cause is too little memory for one worker."
)


@dataclass
class _Shared:
    parcel: Parcel
    future: distributed.Future | None = None


@dataclass(frozen=True)
class _Job:
    task: Any
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    alone: bool = False


class ClusterPool:
    """`supervise` is called often with the workers' addresses. It raises to end the run."""

    def __init__(self, client: distributed.Client, supervise: Callable[[list[str]], None]) -> None:
        self._client, self._supervise = client, supervise
        self._running: dict[Future[Parcel], _Job] = {}
        self._suspects: list[_Job] = []
        self._sent: WeakSet[distributed.Future] = WeakSet()
        self._threads = 0
        self._look()

    def share(self, value: Any) -> _Shared:
        return _Shared(Parcel(value))

    def has_room(self) -> bool:
        if self._suspects or any(job.alone for job in self._running.values()):
            return False
        # One more than there are threads, so that none idles while a result is written.
        return len(self._running) <= self._threads

    def is_busy(self) -> bool:
        return bool(self._running or self._suspects)

    def submit(self, task: Any, function: Callable[..., Any], *arguments: Any) -> None:
        self._start(_Job(task, function, arguments))

    def collect(self) -> tuple[Any, Any] | None:
        if not self._running:
            self._start(replace(self._suspects.pop(), alone=True))
        done = wait(self._running, _POLL, FIRST_COMPLETED).done
        self._look()
        return self._finish(done.pop()) if done else None

    def close(self) -> None:
        """Leave nothing on the cluster, which may be the user's."""
        for future in list(self._sent):
            future.release()
        # That ends the fetches. Cancelling them instead leaves errors for asyncio to print.
        wait(self._running, _GRACE)

    def _start(self, job: _Job) -> None:
        parcels = [self._argument(value) for value in (attempt, job.function, *job.arguments)]
        future = self._send(job.function.__name__, call, *parcels)
        # Fetched in the background: a result that dies with its worker takes a solve to come back.
        loop = self._client.loop.asyncio_loop  # type: ignore[union-attr]
        self._running[asyncio.run_coroutine_threadsafe(self._fetch(future), loop)] = job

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
        finally:
            future.release()

    def _finish(self, fetch: Future[Parcel]) -> tuple[Any, Any] | None:
        job = self._running.pop(fetch)
        try:
            return job.task, fetch.result().open()
        except distributed.KilledWorker:
            if job.alone:
                return job.task, _KILLER
            # Dask also blames the tasks that only queued on the dead workers.
            self._suspects.append(job)
            return None
        except CancelledError:
            raise _lost("The scheduler cancelled the tasks, or was restarted.") from None
        except Exception as error:
            return job.task, Fault.of(error)

    def _look(self) -> None:
        self._require_connection()
        try:
            threads = self._client.nthreads()
            self._supervise(list(threads))
        except OSError as error:
            raise _lost(f"The cluster does not answer ({error}).") from None
        self._threads = sum(threads.values())

    def _require_connection(self) -> None:
        if self._client.status != "running":
            raise _lost("The connection to the scheduler was lost.")


def _lost(cause: str) -> SolveError:
    return SolveError(f"{cause} The finished days are stored, and the same command resumes.")

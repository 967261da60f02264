"""What pools of workers have in common: tasks run at once, and a worker may die in one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from typing import Any

from flexplugin.errors import SolveError
from flexplugin.simulation.running.faults import Fault
from flexplugin.simulation.running.parcels import Parcel

_POLL = 0.2  # seconds
_KILLER = Fault(
    "Its worker died each time, also with no other task running. "
    "The usual cause is too little memory for one worker."
)


class WorkerDied(Exception):
    """A task was lost with its worker, and so were the retries that a pool makes at once."""


class PoolLost(SolveError):
    """No task can run any more."""


@dataclass(frozen=True)
class Job:
    task: Any
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    alone: bool = False


class RetryingPool(ABC):
    """A task whose workers die gets a last try, with the memory all to itself."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._running: dict[Future[Parcel], Job] = {}
        self._suspects: list[Job] = []

    def has_room(self) -> bool:
        if self._suspects or any(job.alone for job in self._running.values()):
            return False
        # One more than there are workers, so that none idles while a result is written.
        return len(self._running) <= self._workers

    def is_busy(self) -> bool:
        return bool(self._running or self._suspects)

    def submit(self, task: Any, function: Callable[..., Any], *arguments: Any) -> None:
        job = Job(task, function, arguments)
        self._running[self._start(job)] = job

    def collect(self) -> tuple[Any, Any] | None:
        if not self._running:
            job = replace(self._suspects.pop(), alone=True)
            self._running[self._start(job)] = job
        done = wait(self._running, _POLL, FIRST_COMPLETED).done
        return self._finish(done.pop()) if done else None

    @abstractmethod
    def _start(self, job: Job) -> Future[Parcel]: ...

    def _finish(self, future: Future[Parcel]) -> tuple[Any, Any] | None:
        job = self._running.pop(future)
        try:
            return job.task, future.result().open()
        except WorkerDied:
            if job.alone:
                return job.task, _KILLER
            self._suspects.append(job)
            return None
        except PoolLost:
            raise
        except Exception as error:
            return job.task, Fault.of(error)

"""Use a scheduler that someone else started, once it proves fit for the run."""

import platform
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from importlib.metadata import version
from typing import Any

from distributed import Client

from flexplugin.errors import FlexpluginWarning, InputError, SolveError
from flexplugin.simulation.running.cluster import ClusterPool
from flexplugin.simulation.running.quiet import quiet_dask

_PATIENCE = 10.0  # seconds for the scheduler to answer, and for a first worker to join
_OUTAGE = 600.0  # seconds without any worker in mid-run, as when batch jobs queue again
# How many leading parts of each version must agree for a task to be unpacked; None is all.
_ALIKE = {"flexplugin": None, "Python": 2, "pandas": 1, "numpy": 1, "pydantic": 1, "cloudpickle": 1}


@contextmanager
def remote_pool(scheduler: Any) -> Iterator[ClusterPool]:
    """A user's own client stays open, and keeps its log."""
    with ExitStack() as stack:
        client = scheduler
        if isinstance(scheduler, str) and scheduler.strip():
            stack.enter_context(quiet_dask())
            client = stack.enter_context(closing(_connect(scheduler.strip())))
        _require_client(client)
        who = f"The scheduler at {client.scheduler.address}"
        _require_alike("flexplugin", _on_scheduler(client), who)
        _require_workers(client)
        yield stack.enter_context(closing(ClusterPool(client, _Watch(client))))


def _connect(address: str) -> Client:
    try:
        return Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at '{address}' ({error}). "
            "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
        ) from None


def _require_client(client: Any) -> None:
    if not isinstance(client, Client):
        raise InputError(f"scheduler must be an address or a distributed.Client; it is {client!r}.")
    if client.asynchronous or client.status != "running":
        raise InputError("The Client given as scheduler must be open, and not asynchronous.")


def _require_workers(client: Client) -> None:
    try:
        client.wait_for_workers(1, timeout=_PATIENCE)
    except TimeoutError:
        address = client.scheduler.address
        raise InputError(
            f"The scheduler at {address} has no workers. Start some with "
            f"`dask worker {address} --nthreads 1`, or wait for the batch jobs to begin."
        ) from None


def _on_scheduler(client: Client) -> str | Exception:
    try:
        return client.run_on_scheduler(version, "flexplugin")
    except ImportError as error:
        return error


def _question(name: str) -> tuple[Any, ...]:
    """A call for a version, from the standard library, which every worker has."""
    return (platform.python_version,) if name == "Python" else (version, name)


def _require_alike(name: str, found: str | Exception, who: str) -> None:
    ask, *arguments = _question(name)
    own, parts = ask(*arguments), _ALIKE[name]
    if str(found).split(".")[:parts] != own.split(".")[:parts]:
        has = f"{name} {found}" if isinstance(found, str) else f"no {name}"
        raise InputError(
            f"{who} has {has}, but this process has {own}. Install the same release there."
        )


class _Watch:
    """Checks each worker that joins, and minds a cluster that has lost them all."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._checked: set[str] = set()
        self._staffed, self._warned = time.monotonic(), False

    def __call__(self, workers: list[str]) -> None:
        if new := [worker for worker in workers if worker not in self._checked]:
            self._check(new)
        if workers:
            self._staffed, self._warned = time.monotonic(), False
        else:
            self._wait(time.monotonic() - self._staffed)

    def _check(self, workers: list[str]) -> None:
        for name in _ALIKE:
            answers = self._client.run(*_question(name), workers=workers, on_error="return")
            # Any other answer is from a worker that has just died.
            workers = [w for w, found in answers.items() if isinstance(found, str | ImportError)]
            for worker in workers:
                _require_alike(name, answers[worker], f"The worker at {worker}")
        self._checked.update(workers)

    def _wait(self, seconds: float) -> None:
        if seconds > _OUTAGE:
            raise SolveError(
                f"The scheduler has had no workers for {_OUTAGE:.0f} s. "
                "The finished days are stored, and the same command resumes."
            )
        if seconds > _PATIENCE and not self._warned:
            self._warned = True
            message = f"The scheduler has lost all its workers. Waiting up to {_OUTAGE:.0f} s."
            warnings.warn(message, FlexpluginWarning, stacklevel=2)

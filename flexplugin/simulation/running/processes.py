"""Start local worker processes, replace those that die, and end them."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from flexplugin.errors import SolveError
from flexplugin.simulation.running import worker
from flexplugin.simulation.running.scratch import Scratch

# Each worker has a core to itself, so its libraries must not start threads of their own.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_MOST_FALSE_STARTS = 3


class Processes:
    def __init__(self, count: int) -> None:
        self._scratch = Scratch("flexplugin-workers-")
        self.folder = self._scratch.folder
        self._address, self._false_starts = "", [0] * count
        self._processes = [self._start(number) for number in range(count)]

    def join(self, address: str) -> None:
        self._address = address
        for process in self._processes:
            self._direct(process)

    def replace_dead(self) -> None:
        for number, process in enumerate(self._processes):
            if process.poll() is not None:
                _end(process)
                self._require_start(number, process.returncode)
                self._processes[number] = self._start(number)
                self._direct(self._processes[number])

    def kill(self) -> None:
        for process in self._processes:
            _end(process)

    def close(self) -> None:
        self.kill()
        self._scratch.close()

    def _start(self, number: int) -> subprocess.Popen[bytes]:
        path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        with self._log(number).open("wb") as log:
            return subprocess.Popen(
                [sys.executable, "-P", "-m", worker.__name__, self.folder],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=self._scratch.lease,
                stderr=log,
                env=os.environ | _ONE_THREAD | {"PYTHONPATH": path},
                start_new_session=True,  # Ctrl-C is for the parent to act on
            )

    def _direct(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdin
        with suppress(OSError):  # it has died already, and will be replaced
            process.stdin.write(f"{self._address}\n".encode())

    def _require_start(self, number: int, status: int) -> None:
        """Give up on workers that keep ending before they join."""
        lines = self._log(number).read_text(errors="replace").splitlines()
        self._false_starts[number] = 0 if worker.JOINED in lines else self._false_starts[number] + 1
        if self._false_starts[number] >= _MOST_FALSE_STARTS:
            cause = lines[-1] if lines else f"exit status {status}"
            raise SolveError(f"A local worker cannot start ({cause}). Try --workers 1.")

    def _log(self, number: int) -> Path:
        return Path(self.folder, f"worker-{number}.log")


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()
    if process.stdin:
        process.stdin.close()

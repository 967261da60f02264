"""A temporary folder that goes when the last process that uses it has ended, however it ends."""

import shutil
import subprocess
import sys
import tempfile

_SWEEP = """
import os, shutil, sys
while os.read(0, 65536): pass
shutil.rmtree(sys.argv[1], ignore_errors=True)
"""


class Scratch:
    """Every process that writes to `folder` must hold `lease` open.

    A process of its own removes the folder: a user of it might be killed first, or still write.
    """

    def __init__(self, prefix: str) -> None:
        self.folder = tempfile.mkdtemp(prefix=prefix)
        self._sweeper = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _SWEEP, self.folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # so that it outlives Ctrl-C
        )
        assert self._sweeper.stdin
        self.lease = self._sweeper.stdin

    def close(self) -> None:
        """Remove the folder now. A fork of this process may hold the lease for much longer."""
        shutil.rmtree(self.folder, ignore_errors=True)
        self._sweeper.kill()
        self._sweeper.wait()
        self.lease.close()

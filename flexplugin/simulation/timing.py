"""Log the CPU time of each part of a day, for those who measure the simulator."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

_LOG = logging.getLogger("flexplugin.timing")


@contextmanager
def timed(stage: str) -> Iterator[None]:
    """Also a decorator. Each record, at level DEBUG, has `stage` and `seconds`."""
    began = time.process_time()
    yield
    seconds = time.process_time() - began
    _LOG.debug("%s took %.3f CPU s", stage, seconds, extra={"stage": stage, "seconds": seconds})

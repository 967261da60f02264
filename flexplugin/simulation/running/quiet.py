"""Keep Dask's log off the terminal. What matters in it reaches the user as our own errors."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

# Importing `distributed` gives each of these a level of its own.
_LOGGERS = ("distributed", "distributed.client", "distributed.gc", "tornado.application")


@contextmanager
def quiet_dask() -> Iterator[None]:
    levels = {logger: logger.level for logger in map(logging.getLogger, _LOGGERS)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)

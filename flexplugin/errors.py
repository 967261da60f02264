"""The errors and the warning that users can catch."""

from collections.abc import Iterable


class InputError(ValueError):
    """A network, series or setting is wrong. The message names it, and how to correct it."""


class SolveError(RuntimeError):
    """A solve ended without a usable answer."""


class FlexpluginWarning(UserWarning):
    """The run goes on, but with something that the user should know."""


def listed(names: Iterable[object], most: int = 5) -> str:
    """Quote the first few names for a message, and count the rest."""
    quoted = [f"'{name}'" for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest

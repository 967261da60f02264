"""Gather what is wrong with an input, so that one message can list it all."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import ParamSpec, TypeVar

from flexplugin.errors import InputError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

MOST_OF_A_KIND = 10  # in one file; the rest are counted


class Doubt(str):
    """A note on something that is more often a mistake than a choice."""


@dataclass
class Problems:
    errors: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def attempt(
        self, step: Callable[Arguments, Result], *args: Arguments.args, **keys: Arguments.kwargs
    ) -> Result | None:
        """The step's result, or None if it refuses its input."""
        try:
            return step(*args, **keys)
        except InputError as error:
            self.errors += separate(error)
            return None

    def refuse(self) -> None:
        refuse(self.errors)


def refuse(errors: Sequence[str]) -> None:
    """Raise one error, with a line for each of these, if there are any."""
    if errors:
        raise InputError("\n".join(dict.fromkeys(errors)))


def separate(error: InputError) -> list[str]:
    """An error's problems. An indented line belongs to the one above."""
    return re.split(r"\n(?!\s)", str(error))


def first_few(messages: Iterable[str], total: int, name: str, kind: str) -> list[str]:
    """The first of a file's `total` problems of one kind, and a count of the rest."""
    rest = total - MOST_OF_A_KIND
    counted = [f"{name} has {rest} more {kind}."] if rest > 0 else []
    return [*islice(messages, MOST_OF_A_KIND), *counted]

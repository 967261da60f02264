"""What went wrong in a task, and which days it cost."""

import traceback
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from flexplugin.errors import InputError, SolveError, listed

_MOST_LINES = 20


@dataclass(frozen=True)
class Fault:
    """An exception as text, which any worker can send and which keeps no model alive."""

    cause: str
    bad_input: bool = False
    trace: str = field(default="", compare=False)  # only of an error that we did not raise

    @classmethod
    def of(cls, error: BaseException) -> "Fault":
        if isinstance(error, InputError | SolveError):
            return cls(str(error), bad_input=isinstance(error, InputError))
        cause = f"{type(error).__name__}: {error}".removesuffix(": ")
        return cls(cause, trace="".join(traceback.format_exception(error)))

    def within(self, place: str) -> "Fault":
        return replace(self, cause=f"In {place}: {self.cause}")


@dataclass(frozen=True)
class Failure:
    """A day of a case that is not stored, then the later days that needed its state."""

    dates: tuple[date, ...]
    case: str
    fault: Fault


def failed(failures: Sequence[Failure], ending: str) -> InputError | SolveError:
    """One error for all the failures of a run."""
    cases: dict[tuple[tuple[date, ...], Fault], list[str]] = {}
    for failure in sorted(failures, key=lambda failure: (failure.dates, failure.case)):
        cases.setdefault((failure.dates, failure.fault), []).append(failure.case)
    lines = [_line(names, dates, fault) for (dates, fault), names in cases.items()]
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"And {len(lines) - _MOST_LINES} more failures."]
    kind = InputError if all(fault.bad_input for _, fault in cases) else SolveError
    error = kind("\n".join([*lines, ending]))
    if trace := next((fault.trace for _, fault in cases if fault.trace), None):
        error.add_note(trace)
    return error


def _line(cases: list[str], dates: tuple[date, ...], fault: Fault) -> str:
    line = f"{listed(cases)} on {listed(dates[:1])}: {fault.cause}"
    return f"{line} (So {listed(dates[1:])} could not begin.)" if dates[1:] else line

"""What is asked of a series' reader."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property
from typing import Literal

from flexplugin.inputs.readers.names import plain
from flexplugin.inputs.readers.parse_options import ParseOptions
from flexplugin.inputs.readers.problems import Doubt, Problems

Role = Literal["actual", "forecast", "intraday"]


@dataclass(frozen=True)
class Request:
    """How to read a series, and where to put what is wrong with it."""

    spelling: ParseOptions
    name: str = "table"  # stands in messages for a table in memory
    columns: Sequence[str] | None = None  # headers, or labels of rows; the others are not read
    known: Collection[str] = ()  # names that a header may have, whatever they look like
    zone_assumed: bool = False  # the time zone is the study's, not one given for this series
    problems: Problems = field(default_factory=Problems)
    stamps: Literal["start", "end"] = "start"  # of a table that does not say
    shift: timedelta = timedelta(0)
    found: set[str] | None = None  # gains the `columns` that the table has, if it need not have all

    @cached_property
    def names(self) -> set[str]:
        """The known names, as `plain` spells them."""
        return set(map(plain, self.known))

    @cached_property
    def taken(self) -> set[str]:
        """Likewise, with the chosen columns."""
        return self.names | set(map(plain, self.columns or ()))

    def note(self, text: str) -> None:
        self.problems.notes.append(text)

    def doubt(self, text: str) -> None:
        self.note(Doubt(text))

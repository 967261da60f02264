"""What a table cannot say about itself."""

from functools import cache
from typing import Annotated, Literal
from zoneinfo import available_timezones

from pydantic import AfterValidator, BaseModel, ConfigDict

from flexplugin.inputs.readers.names import match, suggestion


@cache
def zone_names() -> list[str]:
    return sorted(available_timezones() - {"localtime"})


def _known_zone(name: str) -> str:
    if found := match([name], zone_names()):
        return found[name]
    hint = suggestion(name, zone_names()) or " Use a name like 'America/Chicago' or 'Etc/GMT+6'."
    raise ValueError(f"'{name}' is not a time zone.{hint}")


TimeZone = Annotated[str, AfterValidator(_known_zone)]


class ParseOptions(BaseModel):
    """Keys that settle what is ambiguous in a table's stamps and numbers."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)

    timezone: TimeZone = "UTC"
    """The zone of time stamps that have no offset."""
    day_first: bool | None = None
    """Whether 01/02/2024 is in February, where the table leaves that in doubt."""
    in_order: bool = False
    """Of the two rows for the hour that comes twice in autumn, the first is the earlier."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the table leaves that in doubt."""

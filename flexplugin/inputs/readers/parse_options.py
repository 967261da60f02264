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

    model_config = ConfigDict(extra="forbid", frozen=True)

    timezone: TimeZone = "UTC"  # of stamps with no offset
    day_first: bool | None = None  # whether 01/02/2024 is in February
    in_order: bool = False  # the first of a repeated hour's rows is the earlier
    decimal: Literal[".", ","] | None = None

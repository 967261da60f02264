"""The rules that every table of a study's keys follows, and how one prints."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from html import escape
from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator

from flexplugin.inputs.study.durations import write_duration

_MOST_SHOWN = 12  # of a list's entries


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,  # for docs/reference/study.md
    )

    @field_validator("*", mode="before")
    @classmethod
    def _truth_is_no_number(cls, value: Any, info: ValidationInfo) -> Any:
        kind = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, bool) and bool not in (kind, *get_args(kind)):
            raise ValueError("needs a value, not true or false.")
        return value

    def __repr__(self) -> str:
        """With its own keys, and of the tables in it only what differs from the defaults."""
        return _call(self, [key for key, value in self if not _is_untouched(self, key, value)])

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return html_table(type(self).__name__, dict(_flattened(self)))


def html_table(title: str, rows: Mapping[str, object]) -> str:
    left = 'style="text-align: left"'
    cells = (
        f"<tr><th {left}>{escape(key)}</th><td {left}>{escape(str(value))}</td></tr>"
        for key, value in rows.items()
    )
    return f"<table><caption {left}>{escape(title)}</caption>{''.join(cells)}</table>"


def _is_default(section: Section, key: str) -> bool:
    default = type(section).model_fields[key].get_default(call_default_factory=True)
    return bool(getattr(section, key) == default)


def _is_untouched(section: Section, key: str, value: Any) -> bool:
    return (isinstance(value, Section) or value in ((), {})) and _is_default(section, key)


def _call(section: Section, keys: list[str]) -> str:
    arguments = ", ".join(f"{key}={_spelled(getattr(section, key))}" for key in keys)
    return f"{type(section).__name__}({arguments})"


def _spelled(value: Any) -> str:
    """Much as a user would type it."""
    if isinstance(value, Section):
        return _call(value, [key for key, _ in value if not _is_default(value, key)])
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {_spelled(each)}" for key, each in value.items()) + "}"
    if isinstance(value, tuple | list):
        rest = [f"and {len(value) - _MOST_SHOWN} more"] if value[_MOST_SHOWN:] else []
        return f"[{', '.join([*map(_spelled, value[:_MOST_SHOWN]), *rest])}]"
    if isinstance(value, timedelta):
        value = write_duration(value)
    return repr(value).removesuffix(".0")


def _flattened(table: Section | Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in dict(table).items():
        if value and isinstance(value, Section | Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", _spelled(value)

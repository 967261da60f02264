"""run.json: what a results folder holds. The audit and the report go by it."""

import hashlib
import json
from collections.abc import Iterable
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from flexplugin.errors import InputError

FORMAT_VERSION = 2
RECORD = "run.json"


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True)


class ProductRecord(_Part):
    name: str
    stages: tuple[str, ...]  # in which it is cleared or held
    cash_items: tuple[str, ...]
    hooks: tuple[str, ...] = ()  # those that a user's class has of its own
    digest: str | None = None  # of a user's product: its code and its attributes


class CaseRecord(_Part):
    base: str  # the preset
    keys: dict[str, Any]  # the market keys in which it differs from the study
    foresight: bool
    own_warm_up: bool = False  # else it shares that of the baseline
    stages: tuple[str, ...]
    products: tuple[ProductRecord, ...]

    def is_like(self, other: "CaseRecord") -> bool:
        """In all that the user chose. The rest follows from that, and from the release."""
        own, others = ([p.digest for p in case.products if p.digest] for case in (self, other))
        return (self.base, self.keys, own) == (other.base, other.keys, others)


class Format1(_Part):
    """Version 1 hashed the days with the inputs, so its files are known by these."""

    inputs_hash: str
    days: dict[date, float]

    def digest(self, fingerprint: str, *, estimated: bool) -> str:
        days = {day.isoformat(): weight for day, weight in self.days.items()}
        inputs = [fingerprint, days, *(["merit_order_cost"] if estimated else [])]
        return hashlib.sha256(json.dumps(inputs).encode()).hexdigest()


class Record(_Part):
    format_version: int
    inputs_hash: str
    days: dict[date, float]  # with their weights
    estimates: dict[date, float] = {}  # the merit_order_cost, if the weights were fitted to it
    block_starts: tuple[date, ...] = ()  # the days that do not follow on from the day before
    draws: int = 0
    cases: dict[str, CaseRecord] = {}
    case_days: dict[str, tuple[date, ...]] = {}  # the days that were asked of each case
    format_1: Format1 | None = None

    @classmethod
    def read(cls, folder: Path) -> "Record":
        """As it is stored. One of format version 1 has only the hash and the days."""
        path = folder / RECORD
        try:
            stored = json.loads(path.read_bytes())
            require_format(path, stored["format_version"])
            return cls.model_validate(stored)
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError) as error:
            cause = str(error).partition("\n")[0]
            raise InputError(f"{path}: cannot read the days of the run ({cause}).") from None

    def selection(self, day: date) -> dict[str, float]:
        """The figures of a day that come from choosing it."""
        estimate = {"merit_order_cost": self.estimates[day]} if day in self.estimates else {}
        return {"weight": self.days[day], **estimate}

    def blocks(self) -> list[list[date]]:
        """The runs of days along which the state is handed on."""
        runs: list[list[date]] = []
        for day in sorted(self.days):
            if day in self.block_starts or not runs:
                runs.append([])
            runs[-1].append(day)
        return runs


def block_starts(
    days: Iterable[date], longest: int, stored: Record | None = None
) -> tuple[date, ...]:
    """Consecutive days are cut into blocks of `longest`. Stored days keep the state they had."""
    starts, length, before = [], 0, None
    for day in sorted(days):
        begins = before != day - timedelta(days=1) or length >= longest
        if stored and day in stored.days:
            begins = day in stored.block_starts
        starts += [day] * begins
        length, before = 1 if begins else length + 1, day
    return tuple(starts)


def require_format(path: Path, found: Any) -> None:
    if found is None:
        raise InputError(f"{path}: not a flexplugin result, as it has no format_version.")
    if found not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path}: this release cannot read format version {found}. Upgrade flexplugin."
        )

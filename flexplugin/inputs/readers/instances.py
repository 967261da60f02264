"""What the JSON files of unit-commitment benchmarks have in common."""

import json
import re
from collections import Counter
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.files import is_unicode, read_text

_UNDATED = date(2020, 1, 1)


def read_json(path: Path) -> Any:
    text = read_text(path)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON: {error}.") from None


def name_and_day(path: Path, notes: list[str]) -> tuple[str, date]:
    """The instance's name and first day, from the name of its file."""
    packed = path.suffix.lower() == ".gz"
    if not packed and not is_unicode(path):
        notes.append(f"{path.name} is read as Windows-1252. If names look wrong, save it as UTF-8.")
    name = Path(path.stem).stem if packed else path.stem
    if found := re.search(r"(19|20)\d\d-\d\d-\d\d", name):
        with suppress(ValueError):
            return name, date.fromisoformat(found[0])
    notes.append(f"The file's name has no date, so its hours count from {_UNDATED}.")
    return name, _UNDATED


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON readers keep only the last of a repeated key, which would drop a unit."""
    if repeated := [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]:
        raise ValueError(f"the key {listed(repeated)} is repeated")
    return dict(pairs)

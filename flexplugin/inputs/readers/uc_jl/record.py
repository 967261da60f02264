"""An object of the JSON file, which checks its values and remembers the keys that are read."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from flexplugin.arrays import Floats
from flexplugin.errors import InputError
from flexplugin.inputs.readers.leftovers import refuse_near_misses
from flexplugin.inputs.readers.names import suggestion


class Record:
    """Without a default, a key is required. A null counts as absent."""

    def __init__(self, place: str, content: Any) -> None:
        if not isinstance(content, dict):
            raise InputError(f"{place} must be an object, in braces.")
        self.place, self._content = place, content
        self._sought: set[str] = set()
        self._children: list[tuple[str, Record]] = []

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {problem}.")

    def __contains__(self, key: str) -> bool:
        return self._content.get(key) is not None

    def get(self, key: str, default: Any = None) -> Any:
        self._sought.add(key)
        if key not in self and default is None:
            hint = suggestion(key, set(self._content) - self._sought)
            raise InputError(f"{self.place}: '{key}' is missing.{hint}")
        return self._content[key] if key in self else default

    def record(self, key: str) -> "Record":
        self._children.append((key, child := Record(key, self.get(key, {}))))
        return child

    def records(self, key: str) -> dict[str, "Record"]:
        """The named members of a section, which may be absent."""
        members = Record(key, self.get(key, {}))._content
        found = {name: Record(f"{key} '{name}'", content) for name, content in members.items()}
        self._children += [(key, member) for member in found.values()]
        return found

    def choice(self, key: str, known: Collection[str]) -> str:
        if not isinstance(name := self.get(key), str) or name not in known:
            raise InputError(f"{self.place}: {key} '{name}' is unknown.{suggestion(name, known)}")
        return name

    def number(self, key: str, default: float | None = None) -> float:
        return float(self.series(key, 1, default)[0])

    def series(self, key: str, steps: int, default: float | None = None) -> Floats:
        return self._spread(key, self.get(key, default), steps, unlimited=default == np.inf)

    def points(self, key: str, steps: int, default: list[float] | None = None) -> Floats:
        """(point, step), of a list whose items are numbers or series."""
        if not isinstance(items := self.get(key, default), list) or not items:
            raise self.error(f"'{key}' must be a list of numbers")
        return np.array([self._spread(key, item, steps) for item in items])

    def flag(self, key: str) -> bool | None:
        """True, false or null, which a list must hold for every step."""
        given = self.get(key, [None])
        values = given if isinstance(given, list) and given else [given]
        if values[0] not in (True, False, None) or any(each != values[0] for each in values):
            raise self.error(f"'{key}' must be true, false or null, and the same in every step")
        return None if values[0] is None else bool(values[0])

    def unread(self, section: str) -> Iterator[tuple[str, str]]:
        """The section and name of each key that holds a value and was never asked for."""
        left = [key for key in self._content if key not in self._sought and self._holds(key)]
        refuse_near_misses(self.place, left, self._sought - set(self._content))
        yield from ((section, key) for key in left)
        for name, child in self._children:
            yield from child.unread(name)

    def _holds(self, key: str) -> bool:
        return self._content[key] not in (None, [], {}, "")

    def _spread(self, key: str, given: Any, steps: int, unlimited: bool = False) -> Floats:
        values = given if isinstance(given, list) else [given] * steps
        if len(values) != steps:
            raise self.error(f"'{key}' has {len(values)} values, and needs {steps}")
        numeric = set(map(type, values)) <= {int, float}
        numbers = np.array(values if numeric else np.nan, float)
        if not (np.isfinite(numbers) | (unlimited & (numbers == np.inf))).all():
            raise self.error(f"'{key}' must hold numbers; it is {given!r:.40}")
        return numbers

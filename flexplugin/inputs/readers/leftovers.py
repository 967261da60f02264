"""What another tool's file holds and a reader does not use: noted, or refused as a slip."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher

from flexplugin.errors import InputError
from flexplugin.inputs.readers.names import plain

_FAMILY = 4  # so many names with the same first word are counted, and not listed
_ALIKE = 0.85
_UNIT = re.compile(r"[(\[].*?[)\]]|(?<=[\s_])(p\.?u\.?|mw|hrs?|h|\$\S*|%)\s*$", re.IGNORECASE)


def unread_note(unread: Mapping[str, Iterable[str]]) -> list[str]:
    """One note on the names that are not read, by where they stand. None if there are none."""
    lists = {place: _shortened(list(dict.fromkeys(names))) for place, names in unread.items()}
    parts = [f"in {place}: {names}" for place, names in lists.items() if names]
    return [f"Not read {'; '.join(parts)}."] if parts else []


def refuse_near_misses(place: object, unread: Iterable[str], absent: Iterable[str]) -> None:
    """Stop at a name that looks like one that the reader sought and did not find."""
    sought = sorted(absent)
    for name in unread:
        if meant := [known for known in sought if _is_near(name, known)]:
            best = max(meant, key=lambda known: _likeness(plain(name), plain(known)))
            raise InputError(
                f"{place}: '{name}' is not read, but looks like '{best}'. "
                "Rename it if it means that, in the same unit, or else remove it."
            )


def _is_near(name: str, known: str) -> bool:
    """Names that differ in a number are members of one family, and no slips."""
    ours, theirs = (re.sub(r"\W", "", plain(_UNIT.sub("", text))) for text in (name, known))
    alike = max(_likeness(ours, theirs), _likeness(plain(name), plain(known))) >= _ALIKE
    return alike and re.findall(r"\d+", ours) == re.findall(r"\d+", theirs)


def _likeness(one: str, other: str) -> float:
    return SequenceMatcher(None, one, other).ratio()


def _shortened(names: list[str]) -> str:
    firsts = [name.partition(" ")[0] for name in names]
    counts = Counter(firsts)
    shown = (
        f"{first} ... ({counts[first]} of them)" if counts[first] >= _FAMILY else name
        for name, first in zip(names, firsts, strict=True)
    )
    return ", ".join(dict.fromkeys(shown))

"""Match names as people spell them."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches


def plain(name: object) -> str:
    """A name without its letter case and spacing: `Far_West` is `far west`."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", str(name))).casefold()


def match(names: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """The known name that each name stands for. Leaves out those that fit none, or several."""
    alike: dict[str, list[str]] = {}
    for name in dict.fromkeys(known):
        alike.setdefault(plain(name), []).append(name)
    fits = {name: alike.get(plain(name), []) for name in names}
    return {
        name: name if name in found else found[0]
        for name, found in fits.items()
        if name in found or len(found) == 1
    }


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, if any is near."""
    spelled = {plain(word): word for word in known}
    nearest = get_close_matches(plain(name), spelled, n=1)
    return f" Did you mean '{spelled[nearest[0]]}'?" if nearest else ""

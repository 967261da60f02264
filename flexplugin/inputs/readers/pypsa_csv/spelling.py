"""Headers and file names as people spell them. A near miss is read or refused, never passed by."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.names import match, plain
from flexplugin.inputs.readers.table import Table
from flexplugin.inputs.readers.unused import nearest

# Each spelling of a unit, in the order in which they are replaced.
_SAME = {
    r"currency|usd|euros?|eur|gbp|dollars?|[€£]": "$",
    r"per[ _]unit( of p_nom)?|p\.u\.?|^-$": "pu",
    r"[ _]per[ _]|_": "/",
    r"hours?|hrs?": "h",
    r"mva\b": "mw",
    r"tonnes?|tons?|t ?co2": "t",
    r"ohms|ω": "ohm",
    r"deg(rees?)?|°": "deg",
    r"^in |\s|(?<=w)_?el?\b": "",
}
_MEASURE = r"[kmg]?(wh?|va?|var|\$|t|m|ohm)|pu|%|percent|h|min|deg|snapshots"
_BRACKETS = re.compile(r"(.+?)\s*[(\[{](.*)[)\]}]")


def meanings(
    where: str, headers: Iterable[str], units: Mapping[str, str], vital: Collection[str]
) -> dict[str, str]:
    """The known name that each header stands for, if any. `units` has the unit of each name.

    A header that only resembles a `vital` name is refused, unless another header has that name.
    """
    headers = [header for header in headers if header]
    found = match(headers, units)
    spelled_out = set(found.values())
    for header in (header for header in headers if header not in found):
        name, unit = _split(header, units)
        meant = name or _nearest(_BRACKETS.sub(r"\1", header), units)
        if meant is None or meant in spelled_out:
            continue
        if name and (unit is None or _normal(unit) == _normal(units[name])):
            found[header] = name
        elif meant in vital:
            raise InputError(f"{where}: {_problem(header, meant, unit, units[meant])}")
    counts = Counter(found[header] for header in headers if header in found)
    if twice := [name for name, count in counts.items() if count > 1]:
        raise InputError(f"{where} has {listed(twice)} twice. Remove one.")
    return found


def unread_columns(table: Table, headers: Iterable[str]) -> list[str]:
    """A note that names them, if there are any."""
    names = listed(header or "(no header)" for header in headers)
    return [f"{Path(table.name).name}: column {names} is not read."] if names else []


def _problem(header: str, meant: str, stated: str | None, unit: str) -> str:
    if stated is None:
        return f"'{header}' is not known. Did you mean '{meant}'? If not, give it another name."
    due = f", and PyPSA counts it in {unit}" if unit else ""
    return f"'{header}' is in '{stated}'{due}. Check its values, and name it '{meant}'."


def _nearest(header: str, known: Collection[str]) -> str | None:
    """In a file's name, the table that is spelled right must not make its attribute look so."""
    table, dash, attribute = header.lower().partition("-")
    if dash and (own := [name for name in known if name.startswith(table + dash)]):
        meant = nearest(attribute, [name.removeprefix(table + dash) for name in own])
        return meant and table + dash + meant
    return nearest(header, known)


def _split(header: str, known: Collection[str]) -> tuple[str | None, str | None]:
    """The known name with which a header begins, and the unit that follows it."""
    readings: list[tuple[str, str | None]] = [(header, None)]
    if bracketed := _BRACKETS.fullmatch(header):
        readings.append((bracketed[1], bracketed[2]))
    for gap in reversed(list(re.finditer(r"[\s_,/]+", header))):
        rest = header[gap.end() :]
        if all(re.fullmatch(_MEASURE, part) for part in _normal(rest).split("/")):
            readings.append((header[: gap.start()], rest))
    spelled = {_bare(name): name for name in known}
    fitting = ((spelled[_bare(name)], unit) for name, unit in readings if _bare(name) in spelled)
    return next(fitting, (None, None))


def _bare(name: str) -> str:
    return plain(re.sub(r"(?<!\d)[-.*:](?!\d)", "", name))


def _normal(unit: str) -> str:
    unit = unit.strip().lower()
    for spelling, usual in _SAME.items():
        unit = re.sub(spelling, usual, unit)
    return unit

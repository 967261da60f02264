"""Users' scripts and studies depend on every line of public_names.txt."""

import re

from compatibility.surface import LISTING, surface

import flexplugin as fp

REWRITE = "run `python tests/compatibility/surface.py` and commit public_names.txt"


def by_name(lines):
    return {re.match(r"[^\s(:]+", line)[0]: line for line in lines if line[0] != "#"}


STORED, NOW = by_name(LISTING.read_text(encoding="utf-8").splitlines()), by_name(surface())


def test_nothing_is_removed_or_changed():
    broken = [
        f"  was: {line}\n  now: {NOW.get(name, 'gone')}"
        for name, line in STORED.items()
        if NOW.get(name) != line
    ]
    assert not broken, (
        "The public surface has changed, which breaks its users:\n"
        + "\n".join(broken)
        + f"\nUndo that. If it only gains an optional keyword or a choice, {REWRITE}."
    )


def test_every_addition_is_listed():
    added = [f"  {line}" for name, line in NOW.items() if name not in STORED]
    assert not added, (
        "These are public, but not yet listed:\n"
        + "\n".join(added)
        + f"\nMake them private. Or, to support them from now on, {REWRITE}."
    )


def test_no_line_hides_another():
    assert list(NOW.values()) == surface()


def test_the_lazy_imports_are_those_of_all():
    assert sorted(name for names in fp._MODULES.values() for name in names) == sorted(fp.__all__)

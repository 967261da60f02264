"""Every public name is in the API reference, with its parameters and what it returns."""

import inspect
import re
from functools import cached_property

import pytest
from compatibility.surface import RETURNED, members
from docs.manual import ROOT

import flexplugin as fp
from flexplugin.products.ledger import Ledger

EXPORTED = [getattr(fp, name) for name in fp.__all__]
# Users call the first kind. They are handed the others, and never build one.
PUBLIC = [*EXPORTED, *RETURNED.values(), Ledger]


def member_names(kind):
    if kind is Ledger:
        return ["day_ahead", "real_time", "pay"]
    if not inspect.isclass(kind) or issubclass(kind, Exception):
        return []
    return [re.match(r"\.(\w+)", line)[1] for line in members("", kind)]


def section(documented, title):
    """The names in one section of a NumPy docstring. Each must have a description."""
    found = re.search(rf"^{title}\n-+\n((?:.+\n?)*)", inspect.getdoc(documented) or "", re.M)
    heads = re.findall(r"^(\S.*?)(?: : .*)?\n +\S", found[1] if found else "", re.M)
    return [name.lstrip("*") for head in heads for name in head.split(", ")]


def faults(documented, function=None):
    summary = (documented.__doc__ or "").partition("\n")[0]
    found = [] if summary.endswith(".") else ["no summary"]
    if function:
        signature = inspect.signature(function)
        taken, listed = {*signature.parameters} - {"self"}, {*section(documented, "Parameters")}
        found += [f"{name} is not documented" for name in sorted(taken - listed)]
        found += [f"{name} is no parameter" for name in sorted(listed - taken)]
        if signature.return_annotation is not None and not section(documented, "Returns"):
            found.append("no Returns")
    return found


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__name__)
def test_a_public_name_is_documented(public):
    called = public.__init__ if inspect.isclass(public) else public
    is_called = public in EXPORTED and inspect.isfunction(called)
    found = {public.__name__: faults(public, called if is_called else None)}
    for name in member_names(public):
        member = getattr(public, name, None)
        if isinstance(member, property | cached_property):
            found[name] = faults(member)
        elif inspect.isroutine(member):
            found[name] = faults(member, member)
        elif name not in section(public, "Attributes"):
            found[name] = ["not under Attributes"]
    assert {name: each for name, each in found.items() if each} == {}


def test_the_reference_has_an_entry_for_each():
    page = (ROOT / "docs/reference/api.md").read_text(encoding="utf-8")
    entries = re.findall(r"^### (\w+)\n\n.*\[Docstring\]\(\.\./\.\./(\S+)\.py\)$", page, re.M)
    assert sorted(entries) == sorted((p.__name__, p.__module__.replace(".", "/")) for p in PUBLIC)


def test_faults_are_found():
    def slack(mw, hours, *, price=0) -> float:
        """Price a shortage.

        Parameters
        ----------
        mw, cost : float
            Described.
        hours
        """

    assert faults(slack, slack) == [
        "hours is not documented",
        "price is not documented",
        "cost is no parameter",
        "no Returns",
    ]

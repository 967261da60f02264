"""Every script in runs/ is run by a test, and needs nothing but flexplugin's public names."""

import ast
import runpy
from functools import cache
from pathlib import Path

import pytest
from scripts import RUNS, checks

import flexplugin as fp

SCRIPTS = sorted(path.relative_to(RUNS).as_posix() for path in RUNS.rglob("*.py"))


@cache
def checked():
    files = set(Path(__file__).parent.glob("test_*.py")) - {Path(__file__)}
    tests = [v for f in files for k, v in runpy.run_path(str(f)).items() if k.startswith("test_")]
    return {script for test in tests for script in getattr(test, "scripts", ())}


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_test_runs_the_script(script):
    assert script in checked(), f'Test what it prints, under @checks("{script}").'


def test_naming_a_script_is_not_running_it():
    with pytest.raises(AssertionError, match="not run"):
        checks("one_day.py")(lambda: "one_day.py")()


def private(source):
    """What a script takes from inside flexplugin, or from inside any object but its own."""
    nodes = list(ast.walk(ast.parse(source)))
    imports = [alias for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    package = {alias.asname or alias.name for alias in imports if alias.name == "flexplugin"}
    yield from (alias.name for alias in imports if alias.name.startswith("flexplugin."))
    for node in nodes:
        match node:
            case ast.ImportFrom(module="flexplugin", names=names):
                yield from (alias.name for alias in names if alias.name not in fp.__all__)
            case ast.ImportFrom(module=str(module)) if module.startswith("flexplugin."):
                yield module
            case ast.Attribute(attr=name) if name.startswith("__"):
                pass
            case ast.Attribute(value=ast.Name(id=owner), attr=name) if owner in package:
                yield from {name} - set(fp.__all__)
            case ast.Attribute(value=owner, attr=name) if name.startswith("_"):
                yield from [name] * (ast.unparse(owner) != "self")


@pytest.mark.parametrize("script", SCRIPTS)
def test_the_script_uses_public_names_only(script):
    assert list(private((RUNS / script).read_text(encoding="utf-8"))) == []


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ("import flexplugin.grid.grid", ["flexplugin.grid.grid"]),
        ("def f():\n from flexplugin.errors import listed", ["flexplugin.errors"]),
        ("from flexplugin import Study, grid", ["grid"]),
        ("import flexplugin as f; f.grid.Grid, f.Study, f.__version__", ["grid"]),
        ("study._keys, self._own, self.study._system", ["_keys", "_system"]),
    ],
)
def test_private_names_are_found(source, found):
    assert list(private(source)) == found

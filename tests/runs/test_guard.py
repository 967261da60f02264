"""No script in runs/ goes without a test in this folder."""

import ast
from pathlib import Path

from scripts import RUNS


def nodes(file):
    return ast.walk(ast.parse(file.read_text(encoding="utf-8")))


def named_in(test):
    """The files that a test gives to `run_script`, or names in a string that ends in `.py`."""
    for node in nodes(test):
        match node:
            case ast.Call(func=ast.Name(id="run_script"), args=[ast.Constant(value=name), *_]):
                yield Path(f"{name}.py").name
            case ast.Constant(value=str(text)) if text.endswith(".py"):
                yield Path(text).name


def imported_by(script):
    for node in nodes(script):
        match node:
            case ast.Import(names=names):
                yield from (f"{alias.name}.py" for alias in names)
            case ast.ImportFrom(module=module):
                yield f"{module}.py"


def untested(runs, tests):
    """A module that a tested script imports from its own folder counts as tested."""
    named = {name for test in tests for name in named_in(test)}
    scripts = set(runs.rglob("*.py"))
    run = {script for script in scripts if script.name in named}
    imported = {script.with_name(name) for script in run for name in imported_by(script)}
    return {script.relative_to(runs).as_posix() for script in scripts - run - imported}


def test_every_script_has_a_test():
    tests = set(Path(__file__).parent.glob("test_*.py")) - {Path(__file__)}
    assert untested(RUNS, tests) == set()


def test_a_script_without_one_is_found(tmp_path):
    (runs := tmp_path / "runs").mkdir()
    for name, text in {"a": "import shared", "b": "", "shared": "", "forgotten": ""}.items():
        (runs / f"{name}.py").write_text(text)
    (test := tmp_path / "test.py").write_text('run_script("a"), run_file("b.py"), "forgotten"')
    assert untested(runs, [test]) == {"forgotten.py"}

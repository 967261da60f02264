"""Read the fields of a case from its MATLAB text."""

import ast
import re
from collections.abc import Iterator
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np

from flexplugin.errors import InputError
from flexplugin.inputs.readers.files import read_text
from flexplugin.inputs.readers.matpower.arithmetic import evaluate, locate, parse
from flexplugin.inputs.readers.matpower.columns import NUMBERS

_STRING = r"""(?<![\w)\]}])'(?:[^'\n]|'')*'|"[^"\n]*\""""
_COMMENT = re.compile(rf"({_STRING})|^[ \t]*%\{{[ \t]*\n(?s:.*?)^[ \t]*%\}}|[%#].*", re.MULTILINE)
_CONTINUED = "\v"  # stands for a line break after "...", so that lines can still be counted
# An atomic group, since Python 3.11.2 mismatches the equivalent possessive repeat.
_STATEMENT = re.compile(
    rf"""(?=\S)(?:{_STRING}|\[[^\]]*\]|\{{(?>(?:{_STRING}|[^}}'"])*)\}}|[^;\n])+"""
)
_IDLE = re.compile(r"(\[[\w\s,]*\]\s*=\s*idx_\w+|define_constants|end|endfunction|return)")
_LOOKALIKES = str.maketrans({"\u00a0": " ", "\u2212": "-", "\u2018": "'", "\u2019": "'"})
_MEND = "Load the case in MATPOWER, and save it with savecase."


def read_fields(path: Path) -> dict[str, Any]:
    """The fields of the case's struct: numbers, text, matrices, and lists of rows of text."""
    names: dict[str, Any] = dict(NUMBERS)
    struct, skipping = "mpc", False
    for line, statement in _statements(read_text(path).translate(_LOOKALIKES)):
        try:
            if skipping:
                skipping = _still_skipping(statement)
            elif header := re.match(r"function\b\s*(?:\[?\s*(\w+)\s*\]?\s*=)?", statement):
                struct = header[1] or struct
            elif condition := re.fullmatch(r"if\b(.*)", statement):
                skipping = not evaluate(parse(condition[1]), names)
            elif not _IDLE.fullmatch(statement):
                _assign(statement, names)
        except _RowError as error:
            raise InputError(f"{path}, line {line + error.offset}: {error}") from None
        except (ValueError, LookupError, SyntaxError, TypeError, AttributeError, RecursionError):
            shown = statement.partition("\n")[0][:60].strip()
            raise InputError(f"{path}, line {line}: cannot follow '{shown}'. {_MEND}") from None
    prefix = f"{struct}."
    return {name.removeprefix(prefix): v for name, v in names.items() if name.startswith(prefix)}


class _RowError(Exception):
    def __init__(self, offset: int, problem: str) -> None:
        super().__init__(problem)
        self.offset = offset


def _statements(text: str) -> Iterator[tuple[int, str]]:
    text = _COMMENT.sub(lambda found: found[1] or "\n" * found[0].count("\n"), text)
    text = re.sub(rf"({_STRING})|\.\.\..*\n", lambda found: found[1] or _CONTINUED, text)
    line, position = 1, 0
    for found in _STATEMENT.finditer(text):
        line += sum(text.count(end, position, found.start()) for end in ("\n", _CONTINUED))
        position = found.start()
        yield line, found[0].replace(_CONTINUED, " ").strip()


def _still_skipping(statement: str) -> bool:
    if re.match(r"(if|else|elseif|for|while|switch|try)\b", statement):
        raise ValueError(statement)
    return statement not in ("end", "endif")


def _assign(statement: str, names: dict[str, Any]) -> None:
    left, right = (side.strip() for side in statement.split("=", 1))
    if re.fullmatch(r"\w+(\.\w+)*", left):
        names[left] = copy(_value(right, names))
    elif isinstance(target := parse(left), ast.Call):
        matrix, cells = locate(target, names)
        matrix[cells] = _value(right, names)
    else:
        raise ValueError(left)


def _value(text: str, names: dict[str, Any]) -> Any:
    if re.fullmatch(_STRING, text):
        return _unquoted(text)
    if text.startswith("{") and text.endswith("}"):
        rows = re.findall(rf"(?:{_STRING}|[^;\n])+", text[1:-1])
        cells = (re.findall(rf"{_STRING}|[^\s,]+", row) for row in rows)
        return [[_unquoted(cell) for cell in row] for row in cells if row]
    if text.startswith("[") and text.endswith("]"):
        return _matrix(text[1:-1], names)
    with np.errstate(all="ignore"):
        return evaluate(parse(text), names)


def _unquoted(text: str) -> str:
    return text[1:-1].replace("''", "'") if text[0] in "'\"" else text


def _matrix(text: str, names: dict[str, Any]) -> np.ndarray:
    rows: list[list[float]] = []
    for offset, line in enumerate(text.replace(",", " ").split("\n")):
        for cells in filter(None, (row.split() for row in line.split(";"))):
            rows.append([_number(cell, names, offset) for cell in cells])
            if len(cells) != len(rows[0]):
                problem = f"this row has {len(cells)} numbers, and the first has {len(rows[0])}."
                raise _RowError(offset, problem)
    return np.array(rows, float, ndmin=2) if rows else np.empty((0, 0))


def _number(cell: str, names: dict[str, Any], offset: int) -> float:
    try:
        return float(cell)
    except ValueError:
        pass
    try:
        return float(evaluate(parse(cell), names))
    except (ValueError, LookupError, SyntaxError, TypeError):
        raise _RowError(offset, f"'{cell}' is not a number.") from None

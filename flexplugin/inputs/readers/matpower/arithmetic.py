"""The arithmetic that case files use to convert their units. No other code is run."""

import ast
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

_OPERATORS = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}
_FUNCTIONS = {name: getattr(np, name) for name in ("sqrt", "sin", "cos", "tan", "acos", "abs")}
_CONSTANTS = {"inf": np.inf, "nan": np.nan, "pi": np.pi, "true": 1.0, "false": 0.0}


def parse(text: str) -> ast.expr:
    """MATLAB's spelling, as Python's syntax tree."""
    text = re.sub(
        r"\[([\w\s,]*)\]", lambda row: f"[{','.join(row[1].replace(',', ' ').split())}]", text
    )
    text = re.sub(r"\.(?=[*/^])", "", text).replace("^", "**").replace(":", "...")
    return ast.parse(text.strip(), mode="eval").body


def evaluate(node: ast.expr, names: Mapping[str, Any]) -> Any:
    """Raises ValueError or LookupError for anything but arithmetic on numbers and columns."""
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.Name(id=name) if name not in names:
            return _CONSTANTS[name.lower()]
        case ast.Name() | ast.Attribute():
            return names[ast.unparse(node)]
        case ast.List(elts=items):
            return np.array([evaluate(item, names) for item in items])
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return evaluate(operand, names) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left=left, op=operator, right=right):
            return _OPERATORS[type(operator)](evaluate(left, names), evaluate(right, names))
        case ast.Call(func=ast.Name(id=name), args=[argument]):
            return _FUNCTIONS[name](evaluate(argument, names))
        case ast.Call():
            matrix, cells = locate(node, names)
            return matrix[cells]
    raise ValueError(ast.unparse(node))


def locate(node: ast.Call, names: Mapping[str, Any]) -> tuple[np.ndarray, Any]:
    """The matrix and the cells that `mpc.bus(:, [PD, QD])` stands for."""
    matrix, axes = evaluate(node.func, names), []
    for argument, length in zip(node.args, matrix.shape, strict=True):
        if isinstance(argument, ast.Constant) and argument.value is ...:
            axes.append(np.arange(length))
            continue
        numbers = np.ravel(evaluate(argument, names))
        if (numbers < 1).any() or (numbers % 1).any():
            raise ValueError(ast.unparse(argument))
        axes.append(numbers.astype(int) - 1)
    return matrix, np.ix_(*axes)

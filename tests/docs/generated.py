"""The tables of study.md and command.md, from the code. Run this file to rewrite them.

A table stands between `<!-- keys: NAME -->` or `<!-- command: NAME -->` and `<!-- end -->`. The
prose around it is written by hand.
"""

import inspect
import json
import re
from datetime import datetime, timedelta
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import typer.main
from pydantic import BaseModel

from flexplugin.cli.main import app
from flexplugin.inputs.study.durations import write_duration
from flexplugin.inputs.study.entries import SeriesEntry
from flexplugin.inputs.study.portfolios import PortfolioEntry
from flexplugin.inputs.study.settings import Settings
from flexplugin.simulation.keys import solver_options

REFERENCE = Path(__file__).resolve().parents[2] / "docs/reference"
PAGES = ("study.md", "command.md")
MARKED = re.compile(r"(<!-- (keys|command): ([\w.]+) -->\n).*?(<!-- end -->)", re.DOTALL)
COMMANDS = typer.main.get_command(app).commands

_WORDS = {
    bool: "boolean",
    int: "integer",
    float: "number",
    str: "text",
    timedelta: "duration",
    datetime: "time",
    Any: "path",
}
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
# Defaults that are not the field's own.
_INHERITED = {"series.timezone": "the study's"}


def refreshed(text):
    def table(marked):
        write = key_table if marked[2] == "keys" else command_table
        return f"{marked[1]}\n{write(marked[3])}\n\n{marked[4]}"

    return MARKED.sub(table, text)


def key_tables():
    """Each table of a study's keys, by the first name under which it occurs."""
    tables = {"top": Settings, "series": SeriesEntry, "portfolios": PortfolioEntry}

    def add(prefix, model):
        for key, field in model.model_fields.items():
            for inner in _models(field.annotation):
                if inner not in tables.values():
                    tables[prefix + key] = inner
                    add(f"{prefix}{key}.", inner)

    add("", Settings)
    return tables


def listed_fields(name):
    """The table's own keys first. At the top, one that has its own section is left out."""
    model = key_tables()[name]
    fields = {k: f for k, f in model.model_fields.items() if name != "top" or k not in key_tables()}
    if name == "series":  # those on spelling are inherited, and matter least
        return {key: fields[key] for key in inspect.get_annotations(model)} | fields
    return fields


def key_table(name):
    basic, iso = (_by_rules(rules) for rules in ("basic", "iso"))
    rows = []
    for key, field in listed_fields(name).items():
        path = f"{name}.{key}"
        default = (
            _spelled(basic.get(path, field.default)) if not field.is_required() else "required"
        )
        differs = path in iso and iso[path] != basic.get(path, field.default)
        rows.append(
            {
                "Key": f"`{key}`",
                "Type": _kind(field.annotation, field.metadata),
                "Default": _INHERITED.get(path, default),
                "Under `iso`": _spelled(iso[path]) if differs else "",
                "Meaning": " ".join((field.description or "").split()),
            }
        )
    return _markdown(rows)


def command_table(name):
    command, rows = COMMANDS[name], []
    defaults = inspect.signature(command.callback).parameters
    for each in command.params:
        is_option = each.param_type_name == "option"
        default = defaults[each.name].default
        if isinstance(each.show_default, str):
            default = re.sub(r"\S*/\S+", r"`\g<0>`", each.show_default)
        elif default is inspect.Parameter.empty:
            default = "required"
        elif isinstance(default, bool):
            default = "on" if default else "off"
        else:
            default = "" if default is None else f"`{default}`"
        spellings = [*each.opts, *each.secondary_opts] if is_option else [each.metavar]
        value = f" {each.metavar}" if is_option and each.metavar else ""
        words = ", ".join(f"`{spelling}{value}`" for spelling in spellings)
        rows.append({"Argument": words, "Default": default, "Meaning": each.help})
    return f"{inspect.cleandoc(command.help)}\n\n{_markdown(rows)}"


def _by_rules(rules):
    """The defaults that depend on the rules, as a run resolves them."""
    settings = Settings(rules=rules)
    found = {f"operation.{key}": value for key, value in settings.in_force}
    found["solver.work_limit"] = solver_options(settings.solver, rules).work_limit
    if settings.in_force.caiso_imbalance_reserve:
        terms = [
            (k, v) for k, v in settings._reserve_terms if k in dict(settings.imbalance_reserve)
        ]
        found |= {f"imbalance_reserve.{key}": value for key, value in terms}
    return found


def _models(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _models(inner)


def _kind(annotation, metadata=()):
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        nested = [each for note in inner[1:] for each in getattr(note, "metadata", [note])]
        return _kind(inner[0], nested)
    if origin in (Union, UnionType):
        return " or ".join(_kind(each) for each in inner if each is not NoneType)
    if origin is Literal:
        return " or ".join(map(_spelled, inner))
    if origin in (tuple, list):
        return "list"
    if origin is dict or annotation not in _WORDS:
        return "table"
    limits = [(sign, getattr(m, key, None)) for key, sign in _BOUNDS.items() for m in metadata]
    bounds = ", ".join(f"{sign} {limit:,}" for sign, limit in limits if limit is not None)
    return f"{_WORDS[annotation]} {bounds}".strip()


def _spelled(value):
    if value is None or value in ((), {}):
        return "unset" if value is None else "none"
    if isinstance(value, tuple) and len(value) > 10 and value[-1] - value[0] == len(value) - 1:
        return f"{value[0]} to {value[-1]}"
    text = json.dumps(write_duration(value) if isinstance(value, timedelta) else value)
    return f"`{text.removesuffix('.0')}`"


def _markdown(rows):
    columns = [column for column in rows[0] if any(row[column] for row in rows)]
    lines = [columns, *([row[column] for column in columns] for row in rows)]
    head, *body = (f"| {' | '.join(line)} |" for line in lines)
    return "\n".join([head, "|---" * len(columns) + "|", *body])


if __name__ == "__main__":
    for page in (REFERENCE / name for name in PAGES):
        page.write_text(refreshed(page.read_text(encoding="utf-8")), encoding="utf-8")

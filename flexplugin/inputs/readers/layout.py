"""Find which columns of a table hold a series' MW, and which rows.

Beside its times, a table has columns of numbers and perhaps columns of labels. Choices narrow both.
The components are then named by the headers of a wide table, or by the labels of a long one.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.names import match, plain, suggestion
from flexplugin.inputs.readers.problems import refuse
from flexplugin.inputs.readers.request import Request, Role
from flexplugin.inputs.readers.table import REMARKS, Table, cell_text, is_blank
from flexplugin.inputs.readers.units import is_unit, split_unit

NAMES = ("name", "generator", "unit", "site", "zone", "area", "region", "bus", "carrier")
_LABEL = re.compile(rf".*(?:{'|'.join(NAMES)}|id|node|location|model|scenario|member)")
_IN_USE = ("in use flag", "in use")
_ROLE = re.compile(r"[\s_,(-]*(?<![a-z])(?:(actuals?)|forecast(?:s|ed)?|fcst)(?![a-z])\)?", re.I)
_REPEATED = 1 / 3  # of the rows; the hour that comes twice in autumn makes fewer


@dataclass(frozen=True)
class Column:
    """A column of numbers."""

    at: int
    name: str
    unit: str | None
    spellings: tuple[str, ...]  # by which it may be chosen
    role: str | None  # "actual" or "forecast", if its header says
    stem: str  # its name without that word


@dataclass(frozen=True)
class Layout:
    table: Table  # with the rows that count
    values: list[Column]
    labels: list[str]  # the headers of the columns of labels
    name: str | None = None  # the one that names each row's component
    unit: str | None = None  # the one that gives each row's unit of measure
    partial: bool = False  # the table has other columns of numbers


def find_layout(
    table: Table, moment: list[str], spare: list[int], role: Role, request: Request, part: str
) -> Layout:
    """`moment` heads the columns that place a row, and `spare` are the places of the others.

    `part` holds the choices that follow the file's path.
    """
    layout, unread = _sorted_out(table, moment, spare, request)
    every = len(layout.values)
    if part:
        layout = _chosen(layout, [part] if _has(layout, part) else part.split("#"), None)
    if request.columns is not None:
        layout = _chosen(layout, request.columns, request.found)
    layout = _in_use(_of_role(layout, role, request), moment, request)
    layout = _named(layout, moment, request)
    _refuse_rivals(layout, moment, request)
    # A label that all the chosen rows share has done its work.
    narrowed = len(layout.table.cells) < len(table.cells)
    used = [h for h in layout.labels if narrowed and len(_labels(layout, h)) == 1]
    if unread := [h for h in unread + layout.labels if h not in (layout.name, layout.unit, *used)]:
        request.note(f"{table.name}: column {listed(unread)} holds no MW, and is not read.")
    return replace(layout, partial=len(layout.values) < every)


def is_label(cells: pd.Series) -> bool:
    """Whether a column tells a table's series apart, given that something must."""
    if _LABEL.fullmatch(plain(cells.name)) or _is_words(cells):
        return True
    first = cell_text(cells.iloc[0])
    return not is_blank(first) and all(
        re.search(r"[^\W\deE]", cell_text(cell)) for cell in cells.drop_duplicates()
    )


def _sorted_out(
    table: Table, moment: list[str], spare: list[int], request: Request
) -> tuple[Layout, list[str]]:
    """The columns of numbers and those of labels, and the headers of those that are neither."""
    headers, cells = table.cells.columns, table.cells
    remarks, flag, name = (table.header(*each) for each in (REMARKS, _IN_USE, NAMES))
    looks_like_labels = is_label if _repeats(table, moment) else _is_words
    free = [at for at in spare if plain(headers[at]) not in request.taken]
    words = {at for at in spare if headers[at] in (remarks, flag)}
    words |= {at for at in free if looks_like_labels(cells.iloc[:, at])}
    values = [at for at in spare if at not in words]
    if len(values) == 2:  # a name may be a number
        values = [at for at in values if at not in free or headers[at] != name]
    # With no column of numbers, the faults of the last one tell the most.
    values = values or [at for at in spare if headers[at] not in (remarks, flag)][-1:]
    if not values:
        raise InputError(f"{table.name} needs a column of times, then at least one of MW.")
    others = list(headers[sorted(set(spare) - set(values))])
    labels = [h for h in others if h != remarks and list(headers).count(h) == 1]
    layout = Layout(table, [_column(at, headers[at], request) for at in values], labels)
    return layout, [header for header in others if header not in labels]


def _column(at: int, header: str, request: Request) -> Column:
    if plain(header) in request.names:
        return Column(at, header, None, (header,), None, header)
    name, unit = split_unit(header)
    said = None if plain(name) in request.names else _ROLE.search(name)
    stems = [_ROLE.sub("", each).strip(" _-") for each in (name, header)] if said else []
    spellings = (name, header, *filter(None, stems))
    fits = (
        each
        for among in (request.names, request.taken)
        for each in spellings
        if plain(each) in among
    )
    role = said and ("actual" if said[1] else "forecast")
    return Column(at, next(fits, name), unit, spellings, role, stems[0] if stems else name)


def _is_words(cells: pd.Series) -> bool:
    if cells.dtype.kind in "iuf" or not isinstance(cells.iloc[0], str):
        return False
    if any(re.match(r"\W*\d", cell_text(cell)) for cell in cells):
        return False
    return any(re.match(r"[^\W\d]", str(cell)) and not is_blank(cell) for cell in cells)


def _labels(layout: Layout, header: str) -> list[str]:
    return [cell_text(cell) for cell in layout.table.cells[header].unique()]


def _repeats(table: Table, keys: list[str]) -> bool:
    return bool(table.cells.loc[:, table.cells.columns.isin(keys)].duplicated().mean() > _REPEATED)


def _offered(layout: Layout) -> dict[str | None, list[str]]:
    """What can be chosen: the headers, under None, and each column's labels."""
    offers: dict[str | None, list[str]] = {
        None: [each for column in layout.values for each in column.spellings]
    }
    offers.update((header, _labels(layout, header)) for header in layout.labels)
    return offers


def _has(layout: Layout, choice: str) -> bool:
    return any(match([choice], offered) for offered in _offered(layout).values())


def _chosen(layout: Layout, choices: Sequence[str], found: set[str] | None) -> Layout:
    """Without `found`, which gains those that are met, each choice must be."""
    offers, left, table, values = _offered(layout), list(choices), layout.table, layout.values
    for header, offered in offers.items():
        if not (met := match(left, offered)):
            continue
        left, kept = [choice for choice in left if choice not in met], set(met.values())
        if header is None:
            values = [column for column in values if kept.intersection(column.spellings)]
        else:
            table = table.rows(table.text(header).isin(kept))
    if found is None:
        known = [each for offered in offers.values() for each in offered]
        refuse([f"{table.name} has no column '{one}'.{suggestion(one, known)}" for one in left])
    else:
        found.update(set(choices) - set(left))
    if table.cells.empty:
        raise InputError(f"{table.name} has no row with all of {listed(choices)}.")
    return replace(layout, table=table, values=values)


def _of_role(layout: Layout, role: Role, request: Request) -> Layout:
    """Of a table that holds both, the actuals or the forecasts."""
    ours = "actual" if role == "actual" else "forecast"
    stems = {plain(column.stem) for column in layout.values if column.role == ours}
    # Beside `Demand Forecast`, or a plain `Forecast`, `Demand` is the actual.
    kept = [
        column
        for column in layout.values
        if column.role == ours or not (column.role or stems & {"", plain(column.stem)})
    ]
    read = listed(dict.fromkeys(column.spellings[0] for column in kept or layout.values))
    if not kept:
        request.doubt(
            f"{layout.table.name}: column {read} is read as the {role}, despite its name."
        )
    elif len(kept) < len(layout.values):
        request.note(f"{layout.table.name}: only column {read} is read as the {role}.")
    return replace(layout, values=kept or layout.values)


def _in_use(layout: Layout, moment: list[str], request: Request) -> Layout:
    """Of several models' rows, those of the model that the operator used."""
    table = layout.table
    if (flag := table.header(*_IN_USE)) not in layout.labels or flag is None:
        return layout
    used, moments = table.flags(flag), table.cells[moment]
    if used.all() or len(moments[used].drop_duplicates()) < len(moments.drop_duplicates()):
        return layout
    request.note(f"{table.name}: only the rows that '{flag}' marks are read.")
    return replace(layout, table=table.rows(used))


def _named(layout: Layout, moment: list[str], request: Request) -> Layout:
    labels = {header: _labels(layout, header) for header in layout.labels}
    known = {h: sum(plain(each) in request.names for each in labels[h]) for h in labels}
    unit = next((h for h in labels if not known[h] and all(map(is_unit, labels[h]))), None)
    layout, headers = replace(layout, unit=unit), [h for h in labels if h != unit]
    if len(names := {column.name for column in layout.values}) > 1:
        return layout
    long = _repeats(layout.table, moment)
    usual = [header for name in NAMES for header in headers if plain(header) == name]
    fitting = sorted((h for h in headers if known[h]), key=lambda h: (-known[h], h not in usual))
    varying = [h for h in (*usual, *headers) if long and len(labels[h]) > 1]
    if plain(names.pop()) not in request.names:
        return replace(layout, name=next(iter([*fitting, *varying, *usual]), None))
    named = [h for h in (*fitting, *usual) if h in varying or [h] == headers == usual]
    return replace(layout, name=next(iter(named), None))


def _refuse_rivals(layout: Layout, moment: list[str], request: Request) -> None:
    """Refuse rows that give the same series at the same time, and differ in a label."""
    table, keys = layout.table, [*moment, *filter(None, [layout.name])]
    if not layout.labels or not _repeats(table, keys):
        return
    distinct = len(table.cells[keys].drop_duplicates())
    for header in layout.labels:
        if header in keys or len(table.cells[[*keys, header]].drop_duplicates()) == distinct:
            continue
        labels, names = _labels(layout, header), [column.name for column in layout.values]
        rows = f"{table.name} has a row for each '{header}' ({listed(labels)})"
        if len(names) > 1 and any(plain(label) in request.names for label in labels):
            rows, labels = f"{rows}, and several columns of numbers ({listed(names)})", names
        raise InputError(
            f'{rows}. Choose one in `columns`, or after the path, like "...#{labels[0]}".'
        )

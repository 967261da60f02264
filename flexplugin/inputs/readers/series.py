"""Read MW by time from a file or from memory, as one value or as percentiles."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers import issues
from flexplugin.inputs.readers.formats import Source
from flexplugin.inputs.readers.parse_options import ParseOptions
from flexplugin.inputs.readers.problems import first_few, refuse
from flexplugin.inputs.readers.request import Request, Role
from flexplugin.inputs.readers.rows import Rows, read_rows
from flexplugin.inputs.readers.stamps import read_issue_times
from flexplugin.inputs.readers.steps import gaps, off_schedule
from flexplugin.inputs.readers.table import Table

_ROUNDING = 1e-6  # MW, or this share of a larger value: single precision has seven digits


def read_series(
    source: Source,
    spelling: ParseOptions,
    name: str = "table",
    columns: Sequence[str] | None = None,
    notes: list[str] | None = None,
) -> pd.DataFrame:
    """MW on a regular UTC index. Percentiles come with the column levels (percentile, column).

    `name` stands in messages for a table in memory. With `columns`, the others are not read.
    `notes` gains what is assumed or left out.
    """
    request = Request(spelling, name, columns)
    values = request.problems.attempt(read_as, "forecast", source, request, spelling.timezone)
    request.problems.refuse()
    if notes is not None:
        path, short = (str(source), source.name) if isinstance(source, Path) else (name, name)
        notes += [type(n)(n.replace(path, short)) for n in request.problems.notes]
    return values


def read_as(role: Role, source: Source, request: Request, day_zone: str) -> pd.DataFrame:
    """As much of a series as can be read. It is sound only if the request gains no error.

    Intra-day forecasts are indexed by issue and time. Operating days begin in `day_zone`.
    """
    rows, problems = read_rows(source, request, role), request.problems
    table = rows.table
    keys = None if rows.keys is None else problems.attempt(_placed, role, rows, request, day_zone)
    if keys is None:
        return rows.values.iloc[:, :0] if rows.long else rows.values
    problems.errors += _repeats(rows, keys)
    keys = _on_schedule(table, keys[~keys.duplicated()], request)
    values, lines = _by_time(rows, keys), _first_lines(keys)
    problems.errors += _missing_rows(table, keys, values) + gaps(table.name, lines, table)
    if values.columns.nlevels == 1:
        return values
    if role == "actual":
        raise InputError(f"{table.name} has percentiles. Only a forecast can.")
    values = _every_percentile(values, table.name)
    problems.errors += _crossings(table, values, lines)
    return issues.means(values) if role == "intraday" else values


def check_regular(times: pd.Index, name: str) -> None:
    """Refuse times that do not rise in equal steps."""
    refuse(gaps(name, pd.Series(0, times)))


def _placed(role: Role, rows: Rows, request: Request, day_zone: str) -> pd.DataFrame:
    """The keys of the rows that count. Those of intra-day forecasts begin with their `issue`."""
    table, keys, issue = rows.table, rows.keys, rows.times.issue
    assert keys is not None
    if role == "intraday":
        if issue is None:
            raise InputError(
                f"{table.name} does not tell when each row was issued, as intra-day forecasts "
                "must. Add a column Issue_time."
            )
        return keys.assign(issue=read_issue_times(table, issue, request))[["issue", *keys]]
    if role == "actual" or issue is None or not keys.duplicated().any():
        return keys
    issued = read_issue_times(table, issue, request)[keys.index]
    request.problems.notes.append(f"{table.name} has several issues. {issues.DAY_AHEAD_RULE}")
    return keys[issues.day_ahead(issued, keys["time"], day_zone)]


def _moments(keys: pd.DataFrame) -> list[str]:
    return [key for key in ("issue", "time") if key in keys]


def _on_schedule(table: Table, keys: pd.DataFrame, request: Request) -> pd.DataFrame:
    if "issue" in keys or not (extra := off_schedule(keys["time"])).any():
        return keys
    request.doubt(table.at(keys.index[extra], "its time lies between two steps, and is not read."))
    return keys[~extra]


def _repeats(rows: Rows, keys: pd.DataFrame) -> list[str]:
    table, again = rows.table, keys[keys.duplicated()]
    if again.empty:
        return []
    first = keys.index[(keys == again.iloc[0]).all(axis=1)][0]
    mend = "Remove one."
    if 2 * len(again) >= len(keys):
        mend = (
            f"Times are read from {listed(rows.times.stamp)}. If another column tells the rows "
            "apart, call it 'Hour Ending', 'Time', 'Name' or 'Issue_time'."
        )
    problem = f"the time {again['time'].iloc[0]} UTC comes twice, after {table.unit} {int(first)}."
    return [table.at(again.index, f"{problem} {mend}")]


def _by_time(rows: Rows, keys: pd.DataFrame) -> pd.DataFrame:
    """One row for each time, with a long table's rows side by side."""
    values = rows.values.loc[keys.index].set_axis(keys.set_index(list(keys)).index)
    if "column" in keys:
        wide = values.droplevel(1, axis=1) if values.columns.nlevels > 1 else values.iloc[:, 0]
        values = wide.unstack("column")
    if "percentile" in keys:
        values = values.unstack("percentile").swaplevel(axis=1)
    if values.columns.nlevels > 2:
        raise InputError(f"{rows.table.name} has percentiles in its header and in a column.")
    return values.rename_axis(columns=[None] * values.columns.nlevels).sort_index()


def _first_lines(keys: pd.DataFrame) -> pd.Series:
    return keys.index.to_series().groupby([keys[key] for key in _moments(keys)]).min()


def _missing_rows(table: Table, keys: pd.DataFrame, values: pd.DataFrame) -> list[str]:
    moments = _moments(keys)
    across = [key for key in keys if key not in moments]
    if not across or len(keys) == len(values) * len(keys[across].drop_duplicates()):
        return []
    given = keys.assign(given=1).set_index(list(keys))["given"].unstack(across)
    missing = np.argwhere(given.isna().to_numpy())

    def message(row: int, column: int) -> str:
        labels = zip(across, np.atleast_1d(given.columns[column]), strict=True)
        what = ", ".join(f"{key} {str(label).removesuffix('.0')}" for key, label in labels)
        time = given.index.get_level_values("time")[row]
        return f"{table.name}: {time} UTC has no row for {what}. Give each at every time."

    return first_few((message(*at) for at in missing), len(missing), table.name, "missing rows")


def _every_percentile(values: pd.DataFrame, name: str) -> pd.DataFrame:
    levels, columns = sorted(values.columns.unique(0)), values.columns.unique(1)
    if len(levels) < 2 or not 1 < levels[-1] <= 100:
        raise InputError(
            f"{name} has the percentiles {listed(levels)}. Give two or more, from 0 to 100."
        )
    every = pd.MultiIndex.from_product([levels, columns], names=["percentile", "column"])
    lacking = {column: level for level, column in every.difference(values.columns)}
    messages = (f"{name}: column '{c}' lacks the percentile {at:g}." for c, at in lacking.items())
    refuse(first_few(messages, len(lacking), name, "columns that lack a percentile"))
    return values.reindex(columns=every)


def _crossings(table: Table, values: pd.DataFrame, lines: pd.Series) -> list[str]:
    levels, columns = values.columns.unique(0), values.columns.unique(1)
    cube = values.to_numpy().reshape(len(values), len(levels), len(columns))
    rises = np.diff(cube, axis=1)
    crossed = rises < -_ROUNDING * np.maximum(abs(cube[:, 1:]), 1)
    mend = "They must not cross."
    if not (rises > 0).any():
        mend = "If they are chances of being exceeded, take each from 100."

    def message(column: int) -> str:
        row, level = np.argwhere(crossed[:, :, column])[0]
        return table.at(
            lines.to_numpy()[crossed[:, :, column].any(axis=1)],
            f"at {values.index.get_level_values('time')[row]} UTC, percentile {levels[level]:g} "
            f"of '{columns[column]}' is above percentile {levels[level + 1]:g}. {mend}",
        )

    wrong = np.flatnonzero(crossed.any(axis=(0, 1))).tolist()
    return first_few(map(message, wrong), len(wrong), table.name, "columns whose percentiles cross")

"""Read what an entry gives as its actual, forecast or intraday: one table, or several joined."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.formats import Part, Source
from flexplugin.inputs.readers.names import match, plain, suggestion
from flexplugin.inputs.readers.problems import Doubt, refuse
from flexplugin.inputs.readers.profiles import Fleet
from flexplugin.inputs.readers.request import Request, Role
from flexplugin.inputs.readers.series import check_regular, read_as
from flexplugin.inputs.study.paths import resolve_tables

_ONE = str | os.PathLike | pd.DataFrame | pd.Series | xr.DataArray


def is_tables(given: object) -> bool:
    """One table, a list of them, or one for each name."""
    many = given.values() if isinstance(given, Mapping) else given
    many = list(many) if isinstance(given, Mapping | list | tuple) else [given]  # type: ignore[call-overload]
    return bool(many) and all(isinstance(each, _ONE) for each in many)


@dataclass(frozen=True)
class Reader:
    """For the tables of one entry, which `request.name` names."""

    fleet: Fleet
    request: Request
    folder: Path
    timezone: str  # the study's

    def read(self, role: Role, given: Any, only: str | None = None) -> pd.DataFrame | None:
        """MW under the network's labels, or None. A column with no name is called `only`."""
        problems, key = self.request.problems, f"{self.request.name}.{role}"
        before = len(problems.errors)
        sources = list(self._sources(key, given))
        several = len(sources) > 1 or isinstance(given, Mapping)
        found: set[str] | None = set() if several else None
        tables = [
            problems.attempt(self._one, role, key, source, label, only, found)
            for label, source in sources
        ]
        if len(problems.errors) > before:
            return None
        return (
            problems.attempt(self._joined, key, tables, found) if found is not None else tables[0]
        )

    def _sources(self, key: str, given: Any) -> Iterator[tuple[str | None, Source]]:
        many = given if isinstance(given, list | tuple) else [given]
        named = given.items() if isinstance(given, Mapping) else [(None, each) for each in many]
        for label, source in named:
            found = [source]
            if isinstance(source, str | os.PathLike):
                found = self.request.problems.attempt(resolve_tables, source, self.folder) or []
            yield from ((None if label is None else str(label), each) for each in found)

    def _one(
        self,
        role: Role,
        key: str,
        source: Source,
        label: str | None,
        only: str | None,
        found: set[str] | None,
    ) -> pd.DataFrame:
        """`found` is given for one of several tables, and gains the `columns` that it has."""
        name = self._name(source) if isinstance(source, Path | Part) else key
        columns, met = self.request.columns, None if found is None else set[str]()
        request = replace(self.request, name=key, columns=None if label else columns, found=met)
        notes = request.problems.notes
        before = len(notes)
        values = read_as(role, source, request, self.timezone)
        level = values.columns.nlevels - 1
        headers = values.columns.unique(level)
        if label is not None and len(headers) > 1:
            raise InputError(
                f"{name} has the columns {listed(headers)}. '{label}' can name only one."
            )
        if new := label or (only if list(headers) == [""] else None):
            values = values.rename(columns=lambda _: new, level=level)
        if found is not None and columns:
            found.update(met or ())
            if not met or request.names.intersection(map(plain, columns)):
                kept = match(columns, values.columns.unique(level)).values()
                values = values.loc[:, values.columns.get_level_values(level).isin(list(kept))]
        values = self.fleet.conform(values, name) if values.shape[1] else values
        if isinstance(source, Path | Part):
            notes[before:] = [
                self._brief(n, source, key if found is not None else "") for n in notes[before:]
            ]
        return values

    def _brief(self, note: str, source: Path | Part, key: str) -> str:
        """A note with its file's short name. Many files share one, under their `key`."""
        path = source.path if isinstance(source, Part) else source
        short = note.replace(str(path), self._name(path), 1)
        if isinstance(note, Doubt):
            return Doubt(short)
        return short.replace(self._name(source), key, 1) if key else short

    def _name(self, source: Path | Part) -> str:
        """Short, as notes that quote it are stored with the results."""
        if isinstance(source, Part):
            return f"{self._name(source.path)}#{source.part}"
        inside = source.is_relative_to(folder := self.folder.resolve())
        return source.relative_to(folder).as_posix() if inside else source.name

    def _joined(self, key: str, tables: list[pd.DataFrame], found: set[str]) -> pd.DataFrame:
        """Tables of the same columns go end to end, and the others side by side."""
        alike: dict[frozenset[Any], list[pd.DataFrame]] = {}
        for table in tables:
            if table.shape[1]:
                alike.setdefault(frozenset(table.columns), []).append(table)
        blocks = [_end_to_end(key, group) for group in alike.values()]
        present = [column for block in blocks for column in block.columns.unique(-1)]
        wanted = [] if self.fleet.is_whole and present else self.request.columns or []
        met = [*present, *found] if present else []
        lost = [column for column in wanted if not match([column], met)]
        refuse([f"{key} has no column '{one}'.{suggestion(one, present)}" for one in lost])
        return _side_by_side(key, blocks)


def _end_to_end(key: str, tables: list[pd.DataFrame]) -> pd.DataFrame:
    joined = pd.concat(tables).sort_index()
    name = f"{key}, {listed(joined.columns.unique(-1), 1)}"
    if joined.index.has_duplicates:
        time = joined.index.get_level_values(-1)[joined.index.duplicated()][0]
        raise InputError(f"{name}: {time} UTC is in more than one table. Keep it in one.")
    check_regular(joined.index, name)
    return joined


def _side_by_side(key: str, blocks: list[pd.DataFrame]) -> pd.DataFrame:
    def shape(block: pd.DataFrame) -> list[Any]:
        return list(block.columns.unique(0)) if block.columns.nlevels > 1 else []

    for block in blocks[1:]:
        if not block.index.equals(blocks[0].index) or shape(block) != shape(blocks[0]):
            pair = listed(each.columns.unique(-1)[0] for each in (blocks[0], block))
            raise InputError(
                f"{key}: the tables of {pair} differ in their times or percentiles. "
                "Give them the same, or a [[series]] entry each."
            )
    joined = pd.concat(blocks, axis=1)
    if joined.columns.has_duplicates:
        twice = joined.columns[joined.columns.duplicated()].unique(-1)
        raise InputError(f"{key}: {listed(twice)} is in more than one table. Keep it in one.")
    if joined.columns.nlevels == 1:
        return joined
    levels = [joined.columns.unique(level) for level in (0, 1)]
    return joined.reindex(columns=pd.MultiIndex.from_product(levels))

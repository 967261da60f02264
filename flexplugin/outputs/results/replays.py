"""The screened and the replayed draws of one day of one case, from which an estimate goes on."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Self

import pandas as pd
import xarray as xr

from flexplugin.errors import InputError
from flexplugin.outputs.results.files import read_group, write_groups

REPLAYS = "replays"


def replays_file(folder: Path, day: date | str, case: str) -> Path:
    return folder / case / REPLAYS / f"{day}.nc"


@dataclass
class Replays:
    """Both tables have a row for each draw's number, and a column for each figure."""

    screened: pd.DataFrame
    replayed: pd.DataFrame = field(default_factory=pd.DataFrame)

    @classmethod
    def read(cls, path: Path) -> Self | None:
        """None if it is missing or damaged, as it can be made again."""
        with suppress(InputError, KeyError):
            groups = (read_group(path, name) for name in ("screened", "replayed"))
            return cls(*(group["value"].to_pandas() for group in groups))
        return None

    def add(self, number: int, figures: dict[str, float]) -> None:
        row = pd.DataFrame([figures], [number])
        self.replayed = pd.concat([self.replayed, row]).sort_index() if len(self.replayed) else row

    def write(self, path: Path) -> None:
        write_groups(path, {name: _as_dataset(table) for name, table in vars(self).items()})


def _as_dataset(table: pd.DataFrame) -> xr.Dataset:
    coords = {"draw": table.index.to_numpy(int), "figure": list(table.columns)}
    return xr.Dataset({"value": (("draw", "figure"), table.to_numpy(float))}, coords)

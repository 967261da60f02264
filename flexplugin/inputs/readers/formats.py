"""Open a table of any format, told by its content rather than by its name."""

import io
import zipfile
from pathlib import Path
from typing import NamedTuple, TypeAlias

import pandas as pd
import xarray as xr

from flexplugin.errors import InputError
from flexplugin.inputs.readers.cubes import from_array, read_netcdf
from flexplugin.inputs.readers.files import decoded, first_bytes, read_bytes
from flexplugin.inputs.readers.limits import MOST_VALUES, require_at_most
from flexplugin.inputs.readers.perform import read_perform
from flexplugin.inputs.readers.table import Table, from_text
from flexplugin.inputs.readers.workbooks import read_sheet

_NETCDF = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_OTHER_SPREADSHEET = (
    "is a workbook in an older or another format, or has a password. "
    "Save it as .xlsx, with none, or as CSV."
)


class Part(NamedTuple):
    """A sheet or a variable of a file, then any column or label in it, with # between them."""

    path: Path
    part: str


Source: TypeAlias = Path | Part | pd.DataFrame | pd.Series | xr.DataArray


class Opened(NamedTuple):
    name: str  # for messages
    cells: Table | pd.DataFrame  # a frame where the format keeps the labels apart
    choices: str = ""  # the columns and labels that follow its path


def open_source(source: Source, name: str, decimal: str | None) -> tuple[str, Table | pd.DataFrame]:
    """The name and the cells of a table that is read whole."""
    name, cells, choices = open_series(source, name, decimal)
    if choices:
        raise InputError(f"{name}: the file has no such sheet or variable. Remove '#{choices}'.")
    return name, cells


def open_series(source: Source, name: str, decimal: str | None) -> Opened:
    if isinstance(source, xr.DataArray):
        return Opened(name, from_array(source, name))
    if isinstance(source, pd.Series):
        return Opened(name, source.to_frame("" if source.name is None else source.name))
    if isinstance(source, pd.DataFrame):
        return Opened(name, source)
    path, part = source if isinstance(source, Part) else (source, "")
    try:
        cells, rest = _open_file(path, part, decimal)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        cause = str(error).partition("\n")[0][:200].rstrip(".") or type(error).__name__
        raise InputError(f"{path} cannot be read ({cause}). Save it again.") from None
    return Opened(f"{path}#{part}" if part else str(path), cells, rest)


def is_netcdf(source: Source) -> bool:
    path = source.path if isinstance(source, Part) else source
    return isinstance(path, Path) and first_bytes(path).startswith(_NETCDF)


def _open_file(path: Path, part: str, decimal: str | None) -> tuple[Table | pd.DataFrame, str]:
    """Its cells, and what is left of `part` to choose among them."""
    head = first_bytes(path)
    if head.startswith(_NETCDF):
        perform = read_perform(path) if head.startswith(b"\x89HDF") else None
        variable, _, rest = part.partition("#")
        return (read_netcdf(path, variable), rest) if perform is None else (perform, part)
    raw = b"" if head.startswith(b"PAR1") else read_bytes(path)
    if raw.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            members = archive.namelist()
        if "content.xml" in members or "xl/workbook.bin" in members:
            raise InputError(f"{path} {_OTHER_SPREADSHEET}")
        if "[Content_Types].xml" not in members:
            raise InputError(f"{path} is an archive of several files. Unpack it.")
        return read_sheet(raw, str(path), part, decimal)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} {_OTHER_SPREADSHEET}")
    if head.startswith(b"PAR1"):
        return _read_parquet(path), part
    return from_text(decoded(raw, path), str(path), decimal), part


def _read_parquet(path: Path) -> pd.DataFrame:
    from pyarrow import parquet

    with parquet.ParquetFile(path) as file:
        size = file.metadata.num_rows * file.metadata.num_columns
        require_at_most(path, size, MOST_VALUES, "values")
        return file.read().to_pandas()

"""Write a study as a TOML file, with a folder of data beside it."""

import itertools
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomlkit

from flexplugin.errors import InputError
from flexplugin.inputs.study.days import write_days
from flexplugin.inputs.study.folder import data_files, own_files, write_folder

if TYPE_CHECKING:
    from flexplugin.inputs.study.study import Study

_HEADER = "# Written by flexplugin's Study.to_file."


def write_study(study: "Study", path: Path, *, overwrite: bool) -> Path:
    """Nothing is replaced until the new files have been read back and found equal."""
    if getattr(study, "_products", None):
        raise InputError(
            "Python products cannot be written to a file. Write the study without the cases "
            "that have them, and give those to fp.simulate."
        )
    file = _target(path, overwrite)
    data = _data_folder(file, data_files(len(study.profiles), len(study.portfolios)))
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".flexplugin-", dir=file.parent) as scratch:
            draft = Path(scratch, file.name)
            write_folder(study, draft.with_name(data.name))
            draft.write_text(_text(study, data.name), "utf-8")
            if type(study).from_file(draft) != study:
                raise InputError(f"{file} would not read back as this study, so it is not written.")
            _move(draft.with_name(data.name), data)
            draft.replace(file)
    except OSError as error:
        raise InputError(f"{file} cannot be written: {error.strerror or error}.") from None
    return file


def _target(path: Path, overwrite: bool) -> Path:
    file = path / "study.toml" if path.is_dir() or not path.suffix else path
    if file.suffix.lower() != ".toml":
        raise InputError(f"{file}: a study file's name ends in .toml.")
    there = file.read_bytes() if file.is_file() else b""
    if there and not there.startswith(_HEADER.encode()) and not overwrite:
        raise InputError(
            f"{file} exists, and to_file did not write it. Choose another name, or give "
            "overwrite=True."
        )
    return file


def _data_folder(file: Path, names: list[str]) -> Path:
    """The first that is new, or that `to_file` made and where no other file is in the way."""

    def is_free(folder: Path) -> bool:
        own = own_files(folder)
        in_the_way = any((folder / name).exists() for name in names if name not in own)
        return not folder.exists() or (bool(own) and not in_the_way)

    ends = itertools.chain([""], (f"_{number}" for number in itertools.count(2)))
    return next(filter(is_free, (file.with_name(f"{file.stem}_data{end}") for end in ends)))


def _move(draft: Path, folder: Path) -> None:
    for name in own_files(folder):
        (folder / name).unlink(missing_ok=True)
    folder.mkdir(exist_ok=True)
    for name in reversed(own_files(draft)):
        (draft / name).replace(folder / name)


def _text(study: "Study", folder: str) -> str:
    settings = study.settings.model_dump(mode="json", exclude_unset=True)
    keys = _given(
        {"network": folder, "name": study.name, "days": write_days(study.days)} | settings
    )
    contents = [
        _HEADER,
        "# `network` is a folder of NetCDF files: the network, its series in MW and UTC, and any",
        "# scored portfolios.",
        *(f"#   series-{n}.nc: {p.name!r}" for n, p in enumerate(study.profiles, 1)),
    ]
    return "\n".join([*contents, "", tomlkit.dumps(keys)])


def _given(value: Any) -> Any:
    """TOML has no None. A key that is left out takes that default."""
    if isinstance(value, Mapping):
        return {key: _given(each) for key, each in value.items() if each is not None}
    return [_given(each) for each in value] if isinstance(value, list) else value

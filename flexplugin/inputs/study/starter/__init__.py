"""A small study to start from. Its network and its series are synthetic."""

import os
from importlib.resources import files
from pathlib import Path

from flexplugin.errors import InputError, listed
from flexplugin.inputs.study.starter.series import made_up_series

_TABLES = ("buses", "lines", "generators", "loads", "storage_units")


def write_starter(folder: Path) -> list[str]:
    """Write it into the folder, and return the files' names. Writes none if any exists."""
    names = ["study.toml", *(f"network/{table}.csv" for table in _TABLES)]
    texts = {name: (files(__name__) / name).read_text("utf-8") for name in names}
    for name, table in made_up_series().items():
        texts[f"series/{name}.csv"] = table.to_csv(
            date_format="%Y-%m-%d %H:%M", lineterminator="\n"
        )
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder.")
    # Any other table in network/ would become part of the network.
    tops = dict.fromkeys(name.partition("/")[0] for name in texts)
    if taken := [name for name in tops if os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder} already has {listed(taken)}, and nothing is overwritten. Name a new folder."
        )
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with (folder / name).open("x", encoding="utf-8") as file:
            file.write(text)
    return list(texts)

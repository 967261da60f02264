"""Read a study file."""

import re
import tomllib
from pathlib import Path
from typing import Any

from flexplugin.errors import InputError
from flexplugin.inputs.readers.files import first_bytes, read_text
from flexplugin.inputs.readers.limits import MOST_STUDY_BYTES, require_at_most
from flexplugin.inputs.readers.names import suggestion

_DATA = (".nc", ".m", ".json", ".csv", ".xlsx", ".parquet", ".h5")


def read_keys(path: Path) -> dict[str, Any]:
    if path.suffix.lower() in _DATA or (path.name == "study.toml" and not path.exists()):
        what = "is not a study file" if path.exists() else "does not exist"
        raise InputError(
            f"{path} {what}. A study is a .toml file that names a network, as in "
            'network = "network.nc". `flexplugin init DIR` writes one to start from.'
        )
    first_bytes(path)
    mend = "Name the study's .toml file, and keep data in files of their own."
    require_at_most(path, path.stat().st_size, MOST_STUDY_BYTES, "bytes", mend)
    text = read_text(path)
    try:
        keys = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_advice(text, error)}") from None
    if "network" not in keys:
        near = " One of its keys is nearly that." if suggestion("network", keys) else ""
        raise InputError(
            f"{path} has no key 'network'.{near} Put a line like network = \"network.nc\" "
            "at the top, before any [table]."
        )
    return keys


def _advice(text: str, error: tomllib.TOMLDecodeError) -> str:
    """The line at fault, and the mend for the usual slips."""
    if not (found := re.search(r"at line (\d+)", str(error))):
        return ""
    line = text.split("\n")[int(found[1]) - 1]
    slips = {
        r"[\u2018\u2019\u201c\u201d]": 'Use straight quotation marks: ".',
        r"\u00a0": "Replace its non-breaking spaces with plain ones.",
        r"\\": "Write paths with / between folders.",
        r"=\s*(True|False|TRUE|FALSE)": "Write true and false in lower case.",
        r"=\s*\d+,\d": "Write numbers with a decimal point and no thousands separator.",
        r"=\s*[\w./-]*[A-Za-z]": 'Put text in quotation marks, like "5min".',
    }
    mend = next((mend for slip, mend in slips.items() if re.search(slip, line)), "")
    return f"\n    {line.strip()[:100]}\n    {mend}".rstrip()

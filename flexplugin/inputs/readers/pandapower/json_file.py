"""The file of pandapower's `to_json`. Only its tables are read, and no class in it is loaded."""

import json
import re
from pathlib import Path
from typing import Any

import pandas as pd

from flexplugin.errors import InputError
from flexplugin.inputs.readers.files import read_text
from flexplugin.inputs.readers.pandapower.net import read_pandapower
from flexplugin.inputs.readers.system import System

_MARK = re.compile(r'"_class"\s*:\s*"pandapowerNet"')
_AGAIN = "Open it with pandapower's from_json, and save it again with to_json."


def is_pandapower(path: Path) -> bool:
    return bool(_MARK.search(read_text(path)))


def read_pandapower_json(path: Path) -> System:
    try:
        return read_pandapower(_tables(json.loads(read_text(path))))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not JSON. {error.msg}.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (KeyError, AttributeError, TypeError, ValueError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path}: a table is missing or damaged ({cause}). {_AGAIN}") from None


def _tables(saved: Any) -> dict[str, Any]:
    net = {name: _entry(entry) for name, entry in _content(saved).items()}
    if "p_kw" in net["load"]:
        raise InputError(f"It is in kW, as pandapower 1 wrote it. {_AGAIN}")
    return net


def _content(entry: dict[str, Any]) -> Any:
    content = entry["_object"]
    return json.loads(content) if isinstance(content, str) else content


def _entry(entry: Any) -> Any:
    if not isinstance(entry, dict):
        return entry
    if entry.get("_class") != "DataFrame" or entry.get("orient") != "split":
        return entry.get("_object", entry)
    parts, types = _content(entry), entry.get("dtype") or {}
    table = pd.DataFrame(parts["data"], parts["index"], parts["columns"], dtype=object)
    numeric = {
        name: float
        for name in table
        if re.match("float|u?int", str(types.get(name)), re.IGNORECASE) and name != "name"
    }
    table = table.astype(numeric)
    whole = [name for name in numeric if "int" in types[name] and table[name].notna().all()]
    return table.astype(dict.fromkeys(whole, int))

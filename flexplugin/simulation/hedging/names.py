"""Find the names that hedges give, or say which entry is wrong."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from flexplugin.arrays import Ints
from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.names import suggestion


def require_known(
    entries: Sequence[Any], table: str, key: str, known: pd.Index, kind: str, mend: str = ""
) -> None:
    """Refuse the first entry that gives this key a name that is not `known`."""
    for number, entry in enumerate(entries, 1):
        name = getattr(entry, key)
        if name is not None and name not in known:
            hint = suggestion(name, known) or (f" There are {listed(known)}." if len(known) else "")
            raise InputError(f"{table}[{number}].{key}: '{name}' is not {kind}.{hint}{mend}")


def bus_positions(entries: Sequence[Any], table: str, key: str, buses: pd.Index) -> Ints:
    require_known(entries, table, key, buses, "a bus of the network")
    return buses.get_indexer([getattr(entry, key) for entry in entries])

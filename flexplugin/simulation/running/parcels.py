"""Values as they cross a cluster: sealed, so that the scheduler imports and unpacks nothing."""

import pickle
from typing import Any

import cloudpickle


class Parcel:
    """Dask sees a small object, and so hands a task to an idle worker whatever its inputs weigh.

    Each task opens its own copy, so none can change what another one sees.
    """

    def __init__(self, value: Any) -> None:
        # A user's class from a script, a notebook or a function cannot be imported by its name.
        self._content = cloudpickle.dumps(value, pickle.HIGHEST_PROTOCOL)

    def open(self) -> Any:
        return pickle.loads(self._content)


def keep(parcel: Parcel) -> Parcel:
    """As a task, this leaves a copy with the scheduler. Scattered data die with their worker."""
    return parcel


def call(function: Parcel, *arguments: Parcel) -> Parcel:
    return Parcel(function.open()(*(argument.open() for argument in arguments)))

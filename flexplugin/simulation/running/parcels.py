"""Values as they travel to a worker: sealed, so that a scheduler imports and unpacks nothing."""

import pickle
from typing import Any

import cloudpickle

from flexplugin.errors import InputError


class Parcel:
    """Dask sees a small object, and so hands a task to an idle worker whatever its inputs weigh.

    Each task opens its own copy, so none can change what another one sees.
    """

    def __init__(self, value: Any) -> None:
        try:  # a class from a script, a notebook or a function cannot be imported by its name
            self._content = cloudpickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"A task cannot be sent between processes ({error}). Keep open files, locks and "
                "connections out of your own classes, or run with one worker."
            ) from None

    def open(self) -> Any:
        return pickle.loads(self._content)


def keep(parcel: Parcel) -> Parcel:
    """As a task, this leaves a copy with the scheduler. Scattered data die with their worker."""
    return parcel


def call(function: Parcel, *arguments: Parcel) -> Parcel:
    return Parcel(function.open()(*(argument.open() for argument in arguments)))

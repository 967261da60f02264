"""Read and copy PyPSA's own networks, quietly."""

import copy
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pypsa

from flexplugin.errors import InputError


@contextmanager
def quiet() -> Iterator[None]:
    """Keep PyPSA from logging, warning of deprecations and looking online for a new release."""
    logger = logging.getLogger("pypsa")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        offline = pypsa.option_context("general.allow_network_requests", False)
        with offline, warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            warnings.simplefilter("ignore", DeprecationWarning)
            yield
    finally:
        logger.setLevel(level)


def read_pypsa(path: Path) -> pypsa.Network:
    """A network from a NetCDF file or a CSV folder."""
    try:
        with quiet():
            network = pypsa.Network()
            if path.is_dir():
                network.import_from_csv_folder(path)
            else:
                network.import_from_netcdf(path)
    except Exception as error:  # PyPSA lets out whatever the libraries under it raise
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path}: PyPSA cannot read this network ({cause}).") from None
    if network.buses.empty:
        raise InputError(f"{path} holds no buses. Save the network with export_to_netcdf.")
    return network


def copy_network(network: pypsa.Network) -> pypsa.Network:
    """An independent copy, without the solved model that PyPSA refuses to copy."""
    with quiet():
        return copy.deepcopy(network, memo={id(network._model): None})

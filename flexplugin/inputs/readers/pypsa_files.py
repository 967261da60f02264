"""Read and copy PyPSA's own networks, quietly."""

import copy
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import netCDF4
import pypsa

from flexplugin.errors import InputError

NO_PIECEWISE = "piecewise attributes need PyPSA 1.4 or later. Upgrade, or give a cost_curve."


@contextmanager
def quiet() -> Iterator[None]:
    """Keep PyPSA from logging, warning of deprecations and looking online for a new release.

    Within it, `network.buses` and the like are tables, whichever API the user has chosen.
    """
    logger = logging.getLogger("pypsa")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        options = ("general.allow_network_requests", False, "api.new_components_api", False)
        with pypsa.option_context(*options), warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            warnings.simplefilter("ignore", DeprecationWarning)
            yield
    finally:
        logger.setLevel(level)


def read_pypsa(path: Path) -> pypsa.Network:
    """A network from a NetCDF file."""
    try:
        with quiet():
            network = pypsa.Network()
            _refuse_lost_curves(network, path)
            network.import_from_netcdf(path)
    except InputError:
        raise
    except Exception as error:  # PyPSA lets out whatever the libraries under it raise
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path}: PyPSA cannot read this network ({cause}).") from None
    if network.c.buses.static.empty:
        raise InputError(f"{path} holds no buses. Save the network with export_to_netcdf.")
    return network


def _refuse_lost_curves(network: pypsa.Network, path: Path) -> None:
    """An older PyPSA would read a newer one's file without its piecewise costs."""
    if not hasattr(network.components["Generator"], "piecewise"):
        with netCDF4.Dataset(path) as file:
            if "breakpoint" in file.dimensions:
                raise InputError(f"{path}: {NO_PIECEWISE}")


def copy_network(network: pypsa.Network) -> pypsa.Network:
    """An independent copy, without the solved model that PyPSA refuses to copy."""
    with quiet():
        return copy.deepcopy(network, memo={id(network._model): None})

"""Products on a user's own network: in PyPSA's model, or in ours."""

import weakref
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import xarray as xr

from flexplugin.errors import InputError, listed
from flexplugin.grid.support import require_network
from flexplugin.inputs.study.keys import checked
from flexplugin.inputs.study.security import secured
from flexplugin.inputs.study.settings import DayAhead, Penalties, Security, Solver
from flexplugin.model.market.host import PypsaHost, network_window
from flexplugin.model.market.outline import cleared
from flexplugin.products.ancillary.model import AncillaryServices
from flexplugin.products.imbalance_reserve.model import ImbalanceReserve
from flexplugin.products.options.model import FlexibilityOptions
from flexplugin.products.product import Product
from flexplugin.products.spinning_reserve.model import SpinningReserve
from flexplugin.products.virtual_bids.model import VirtualBids
from flexplugin.simulation.keys import penalty_prices, solver_options
from flexplugin.simulation.settlement.prices import with_price_parts

AnyProduct = (
    FlexibilityOptions
    | ImbalanceReserve
    | AncillaryServices
    | SpinningReserve
    | VirtualBids
    | Product
)

_hosts: dict[int, PypsaHost] = {}  # by id of the network, which cannot be hashed


def extend(*products: AnyProduct) -> Callable[[Any, Any], None]:
    """Add products to PyPSA's own optimisation model.

    The network gets PyPSA's results, and its inputs are unchanged. Unlike `clear`, this gives no
    prices under unit commitment, and a shortage of energy is infeasible.

    Parameters
    ----------
    *products
        All the products of the market, with at most one of each built-in kind.

    Returns
    -------
    callable
        The `extra_functionality` to give to `n.optimize`. Read the awards with `awards(n)`.

    Examples
    --------
    >>> n.optimize(extra_functionality=fp.extend(options))
    """
    _require_products(products)

    def extra_functionality(network: Any, snapshots: Any) -> None:
        if "flexplugin_constant" in network.model.variables:
            raise InputError("This model is extended already. Give all products to one `extend`.")
        if id(network) not in _hosts:
            weakref.finalize(network, _hosts.pop, id(network), None)
        _hosts[id(network)] = PypsaHost(network, products)

    return extra_functionality


def awards(network: Any) -> xr.Dataset:
    """Read what the products bought and sold in the network's last `optimize`.

    Parameters
    ----------
    network : pypsa.Network
        A network that was optimised with `extend`.

    Returns
    -------
    xarray.Dataset
        Along `time`: `p`, `status`, `objective`, `expected_cost` and each product's variables, as
        from `clear`. Prices are NaN if the model has committable units or integer variables.
    """
    host = _hosts.get(id(network))
    if host is None or not host.extends(network):
        raise InputError("Solve first: n.optimize(extra_functionality=fp.extend(...)).")
    return host.awards()


def clear(
    network: Any,
    *products: AnyProduct,
    snapshots: Any = None,
    pricing: str = "fixed",
    penalties: Mapping[str, Any] | None = None,
    security: Mapping[str, Any] | None = None,
    solver: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Clear one market: unit commitment, dispatch and prices, with any products.

    Parameters
    ----------
    network : pypsa.Network
        It is left unchanged.
    *products
        All the products of the market, with at most one of each built-in kind.
    snapshots : label or list
        One snapshot, or several that follow each other. By default, all.
    pricing
        `"fixed"` holds the commitment in the pricing run. `"extended"` relaxes it, so that start
        and no-load costs enter the prices.
    penalties
        The keys of a study's `[penalties]`: `lost_load`, `over_generation` and `overload`, in
        $/MWh.
    security
        The keys of a study's `[security]`: `n_minus_1`, `contingencies` and `emergency_rating`.
    solver
        The keys of a study's `[solver]`: `name`, `gap`, `branching`, `time_limit`, `work_limit` and
        `seed`, with the defaults of the basic rules.

    Returns
    -------
    xarray.Dataset
        Along `time`; each built-in variable has its `units` and `long_name`. The schedule is in
        `p`, `status`, `flow`, `link_p`, `load_p`, `shed`, `over_generation`, `storage_p` and
        `state_of_charge`. Prices are in `lmp`, `lmp_energy`, `lmp_congestion`, `zonal_price` and
        `storage_value`. There are also the `objective`, its `objective_term`, the `expected_cost`,
        which is the objective without the tie-break, and the proven `gap`. Each product adds its
        own variables.

    Raises
    ------
    InputError
        If an input is wrong, or the network has a feature that is not supported.
    SolveError
        If the solve ends without an answer.
    """
    require_network(network)
    _require_products(products)
    window = network_window(network, _chosen(network, snapshots), in_pypsa=False)
    slacks = penalty_prices(checked(Penalties, penalties or {}, "penalties"))
    extended = checked(DayAhead, {"pricing": pricing}).pricing == "extended"
    rules = checked(Security, {} if security is None else security, "security")
    window = replace(window, grid=secured(window.grid, **rules.model_dump()))
    if (keys := checked(Solver, solver or {}, "solver")).share_commitment:
        raise InputError("solver.share_commitment compares cases, so it needs a study.")
    options = solver_options(keys)
    clearing, solution = cleared(window, products, slacks, options, extended=extended)
    market = clearing.result(clearing.extended(solution) if extended else solution)
    return with_price_parts(window.grid, market)


def _require_products(products: tuple[Any, ...]) -> None:
    for product in products:
        if isinstance(product, type):
            name = product.__name__
            raise InputError(f"The class {name} is not a product. Give an instance: {name}(...).")
        if not hasattr(product, "_prepare"):
            raise InputError(
                f"A {type(product).__name__} is not a product. Give each product as an argument "
                "of its own, such as fp.FlexibilityOptions(levels)."
            )


def _chosen(network: Any, snapshots: Any) -> pd.Index:
    if snapshots is None:
        return network.snapshots
    asked = pd.Index(snapshots if pd.api.types.is_list_like(snapshots) else [snapshots])
    position = network.snapshots.get_indexer(asked)
    if (position < 0).any():
        raise InputError(f"Snapshot {listed(asked[position < 0])} does not exist.")
    if not len(position) or (position[1:] != position[:-1] + 1).any():
        raise InputError("snapshots must be one or more that follow each other.")
    return network.snapshots[position]

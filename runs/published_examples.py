"""Clear the examples of Spyrou et al., "Flexibility Options" (doi:10.1109/TEMPR.2025.3529689).

The five-level ones are from its forerunner, "Flexibility Auctions" (2021, NREL/PR-5D00-80321).
Each example is a one-hour, one-bus network and its buyers' five equally likely levels.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pypsa
import xarray as xr

import flexplugin as fp

Example = tuple[pypsa.Network, xr.DataArray]

_SELLERS = {"ST1": (50, 20), "CT2": (10, 35), "CT3": (10, 50), "CT4": (10, 60), "CT5": (10, 70)}


def five_levels() -> Example:
    """Two renewable buyers and four sellers."""
    levels = {"RE1": (67, 74, 83, 90, 95), "RE2": (64, 67, 72, 75, 77)}
    return _example(levels, list(_SELLERS)[:4])


def with_commitment() -> Example:
    """The same, with a choice between two steam units that have minimum outputs."""
    network, levels = five_levels()
    network.generators.loc["ST1", ["committable", "p_min_pu"]] = True, 44 / 50
    network.add(
        "Generator", "ST2", bus="bus", p_nom=50, p_min_pu=0.5, marginal_cost=22, committable=True
    )
    return network, levels


def ramp_limited(ramps: Sequence[float]) -> Example:
    """One buyer, and five sellers with these ramps in MW/h."""
    network, levels = _example({"RE": (131, 141, 155, 165, 172)}, list(_SELLERS))
    for (name, (capacity, _)), ramp in zip(_SELLERS.items(), ramps, strict=True):
        network.generators.loc[name, ["ramp_limit_up", "ramp_limit_down"]] = ramp / capacity
    return network, levels


def _example(buyers: Mapping[str, Sequence[float]], sellers: Sequence[str]) -> Example:
    network = pypsa.Network()
    network.add("Carrier", "AC")
    network.add("Bus", "bus")
    network.add("Load", "load", bus="bus", p_set=200)
    for name, levels in buyers.items():
        network.add("Generator", name, bus="bus", p_nom=np.mean(levels))
    for name in sellers:
        capacity, cost = _SELLERS[name]
        network.add("Generator", name, bus="bus", p_nom=capacity, marginal_cost=cost)
    values = np.array(list(buyers.values()), dtype=float).T[None]
    coords = {"snapshot": network.snapshots, "name": list(buyers)}
    return network, xr.DataArray(values, coords, ("snapshot", "level", "name"))


def main() -> None:
    examples = {"Five levels": five_levels(), "With commitment": with_commitment()}
    for ramps in ((50, 10, 10, 10, 10), (6, 8, 10, 10, 10), (4, 6, 8, 10, 10), (20, 1, 1, 0, 0)):
        examples[f"Ramps of {ramps} MW/h"] = ramp_limited(ramps)

    for title, (network, levels) in examples.items():
        market = fp.clear(network, fp.FlexibilityOptions(levels)).isel(time=0, bus=0)
        print(
            f"\n{title}: expected cost ${market.expected_cost:,.1f}, "
            f"energy at {market.lmp:.1f} $/MWh"
        )
        print("Schedule, MW:", market.p.to_series().round(1).to_dict())
        print(market.option_price.to_pandas().round(1))


if __name__ == "__main__":
    main()

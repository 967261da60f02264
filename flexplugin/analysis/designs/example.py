"""The tree of Papavasiliou, Smeers and de Maere d'Aertrycke, with a synthetic fleet.

Their slides give the wind outcomes and each technology's costs, in euros. The probabilities, the
load, the sizes and the ramps are assumed.
"""

import pandas as pd
import pypsa

# MW; then per MW and hour: investment, energy and being on line; then the ramp per unit and hour.
_UNITS = {
    "biomass": (50, 27.9, 5.6, 0, 0),
    "nuclear": (200, 31.8, 7.0, 0, 0),
    "gas": (200, 5.1, 50.2, 20, 1.2),
    "oil": (60, 1.7, 156.0, 20, 3),
}


def example_outcomes() -> pd.DataFrame:
    day_types = [f"{risk} risk" for risk in ("low", "medium", "high") for _ in range(2)]
    return pd.DataFrame({"day_type": day_types, "wind": [111, 101, 156, 56, 206, 6]}, range(1, 7))


def example_network(load: float) -> pypsa.Network:
    network = pypsa.Network()
    network.add("Bus", "bus")
    network.add("Load", "load", bus="bus", p_set=load)
    network.add("Generator", "wind", bus="bus", carrier="wind", p_nom=206)
    for name, (size, investment, cost, on_line, ramp) in _UNITS.items():
        network.add(
            "Generator",
            name,
            bus="bus",
            carrier=name,
            p_nom=size,
            capital_cost=8760 * investment,
            marginal_cost=cost,
            committable=on_line > 0,
            stand_by_cost=on_line * size,
            ramp_limit_up=ramp,
        )
    return network

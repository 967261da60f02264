"""Typical data of thermal units, as columns of PyPSA's generator table."""

import json
from typing import NamedTuple

import numpy as np
import pandas as pd


class Operation(NamedTuple):
    minimum: float  # per unit
    ramp: float  # per unit per hour
    first_step: float  # per unit above the minimum, in the first and last step on line
    min_up: int  # h
    min_down: int  # h
    start_time: float  # h
    hot_start: float  # $ per MW of capacity, fuel and wear
    warm_after: float  # h
    cold_after: float  # h
    starts_on: bool


class Costs(NamedTuple):
    fuel_price: float  # $/MMBtu, delivered, in 2018
    best_heat_rate: float  # MMBtu/MWh at full load
    worst_heat_rate: float
    no_load: float  # share of the full-load heat that is burnt whatever the output
    curvature: float  # share of the full-load heat that grows with the square of the output
    maintenance: float  # $/MWh


OPERATION = {
    "nuclear": Operation(0.9, 0.05, 0.0, 48, 48, 48, 200, 48, 96, True),
    "coal": Operation(0.38, 0.5, 0.05, 20, 12, 12, 60, 16, 48, True),
    "gas_cc": Operation(0.42, 1.2, 0.15, 6, 4, 3, 35, 8, 40, True),
    "gas_steam": Operation(0.24, 0.9, 0.1, 7, 6, 8, 45, 10, 48, False),
    "gas_ct": Operation(0.42, 5.0, 1.0, 1, 1, 0.35, 22, 2, 4, False),
    "oil_steam": Operation(0.3, 0.9, 0.1, 6, 4, 4, 45, 10, 48, False),
    "oil_ct": Operation(0.5, 5.0, 1.0, 1, 1, 0.25, 22, 2, 4, False),
}

COSTS = {
    "nuclear": Costs(0.65, 10.3, 10.6, 0.05, 0.01, 2.0),
    "coal": Costs(2.0, 9.7, 11.8, 0.09, 0.08, 3.8),
    "gas_cc": Costs(3.2, 6.7, 8.3, 0.14, 0.1, 2.5),
    "gas_steam": Costs(3.2, 10.2, 12.8, 0.08, 0.1, 4.5),
    "gas_ct": Costs(3.2, 9.2, 13.5, 0.22, 0.06, 5.5),
}

# Share of the time on forced outage, and mean hours to repair.
OUTAGES = {
    "nuclear": (0.02, 150),
    "coal": (0.08, 50),
    "gas_cc": (0.04, 35),
    "gas_steam": (0.1, 45),
    "gas_ct": (0.07, 30),
    "oil_steam": (0.1, 45),
    "oil_ct": (0.1, 30),
}

_SEGMENTS = 3


def minimum_outputs(carriers: pd.Series, rng: np.random.Generator) -> pd.Series:
    """Per unit, scattered around each carrier's."""
    typical = carriers.map(lambda carrier: OPERATION[carrier].minimum)
    return (1 - (1 - typical) * rng.uniform(0.9, 1.1, len(carriers))).round(3)


def commitment_data(units: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Ramps, times and start costs for each unit (carrier, p_nom, p_min_pu)."""
    typical = pd.DataFrame([OPERATION[carrier] for carrier in units.carrier], units.index)

    def scattered(values: pd.Series, by: float) -> pd.Series:
        return values * rng.uniform(1 - by, 1 + by, len(values))

    ramp = scattered(typical.ramp, 0.3).round(3)
    first_step = (units.p_min_pu + typical.first_step).clip(upper=1)
    min_up = scattered(typical.min_up, 0.3).round().astype(int)
    min_down = scattered(typical.min_down, 0.3).round().astype(int)
    hot_start = scattered(typical.hot_start, 0.25) * units.p_nom
    return pd.DataFrame(
        {
            "committable": True,
            "must_run": units.carrier == "nuclear",
            "ramp_limit_up": ramp,
            "ramp_limit_down": ramp,
            "ramp_limit_start_up": first_step,
            "ramp_limit_shut_down": first_step,
            "min_up_time": min_up,
            "min_down_time": min_down,
            # Long enough in its state that no unit is locked at the start.
            "up_time_before": min_up.where(typical.starts_on, 0),
            "down_time_before": min_down.mask(typical.starts_on, 0),
            "start_time": scattered(typical.start_time, 0.5).round(2),
            "start_up_cost": hot_start.round(),
            "start_up_cost_warm": (1.4 * hot_start).round(),
            "start_up_cost_cold": (2 * hot_start).round(),
            "warm_after": typical.warm_after.astype(float),
            "cold_after": typical.cold_after.astype(float),
            "forced_outage_rate": [OUTAGES[carrier][0] for carrier in units.carrier],
            "mean_repair_time": [float(OUTAGES[carrier][1]) for carrier in units.carrier],
        }
    )


def running_costs(units: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """A convex cost curve for each unit (carrier, p_nom, p_min_pu), and its chord for PyPSA."""
    typical = pd.DataFrame([COSTS[carrier] for carrier in units.carrier], units.index)
    # Heat rates cover each carrier's range evenly, so the fuel mix hardly depends on the seed.
    order = pd.Series(rng.random(len(units)), units.index).groupby(units.carrier)
    wear = (order.rank() - rng.random(len(units))) / order.transform("size")
    heat_rate = typical.best_heat_rate + wear * (typical.worst_heat_rate - typical.best_heat_rate)
    fuel = (heat_rate * typical.fuel_price * rng.uniform(0.97, 1.03, len(units))).to_numpy()

    no_load, curvature = typical.no_load.to_numpy(), typical.curvature.to_numpy()
    loading = np.linspace(units.p_min_pu.to_numpy(), 1, _SEGMENTS + 1)
    heat = no_load + (1 - no_load - curvature) * loading + curvature * loading**2
    output = loading * units.p_nom.to_numpy()
    cost = (fuel * heat + typical.maintenance.to_numpy() * loading) * units.p_nom.to_numpy()

    slope = (cost[-1] - cost[0]) / (output[-1] - output[0])
    curves = np.stack([output.T, cost.T], axis=-1).round(6)
    return pd.DataFrame(
        {
            "cost_curve": [json.dumps(curve) for curve in curves.tolist()],
            "marginal_cost": slope,
            "stand_by_cost": cost[0] - slope * output[0],
        },
        units.index,
    )

"""Where the buses stand: around Texan towns, in ERCOT's eight weather zones."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from flexplugin.arrays import Ints
from flexplugin.inputs.systems.weather import kilometres

# Percent of the year's load, and how strongly the load follows the temperature.
ZONES = pd.DataFrame.from_dict(
    {
        "North Central": (31.8, 1.2),
        "Coast": (27.8, 0.9),
        "South Central": (16.1, 1.15),
        "South": (8.2, 1.0),
        "Far West": (6.6, 0.3),
        "East": (3.8, 1.0),
        "West": (3.2, 1.0),
        "North": (2.4, 1.0),
    },
    orient="index",
    columns=["share", "sensitivity"],
)

# Longitude, latitude, weight within the zone's load, and the number of wind and solar sites.
TOWNS = pd.DataFrame.from_dict(
    {
        "Dallas": ("North Central", -96.80, 32.78, 48, 0, 0),
        "Fort Worth": ("North Central", -97.33, 32.75, 28, 0, 0),
        "Denton": ("North Central", -97.13, 33.21, 10, 0, 0),
        "Waco": ("North Central", -97.15, 31.55, 5, 0, 1),
        "Temple": ("North Central", -97.34, 31.10, 5, 0, 0),
        "Corsicana": ("North Central", -96.47, 32.10, 2, 0, 0),
        "Stephenville": ("North Central", -98.20, 32.22, 2, 1, 0),
        "Houston": ("Coast", -95.37, 29.76, 68, 0, 0),
        "Baytown": ("Coast", -94.98, 29.80, 14, 0, 0),
        "Angleton": ("Coast", -95.43, 29.17, 10, 0, 0),
        "Wharton": ("Coast", -96.10, 29.31, 4, 0, 0),
        "Victoria": ("Coast", -97.00, 28.81, 4, 0, 0),
        "San Antonio": ("South Central", -98.49, 29.42, 48, 0, 1),
        "Austin": ("South Central", -97.74, 30.27, 40, 0, 0),
        "San Marcos": ("South Central", -97.94, 29.88, 8, 0, 0),
        "La Grange": ("South Central", -96.88, 29.91, 4, 0, 0),
        "Corpus Christi": ("South", -97.50, 27.80, 34, 2, 0),
        "Edinburg": ("South", -98.16, 26.30, 30, 1, 0),
        "Harlingen": ("South", -97.70, 26.19, 16, 1, 0),
        "Laredo": ("South", -99.40, 27.55, 14, 1, 0),
        "Pearsall": ("South", -99.10, 28.89, 6, 0, 0),
        "Midland": ("Far West", -102.08, 32.00, 52, 1, 1),
        "Pecos": ("Far West", -103.49, 31.42, 24, 0, 1),
        "Big Spring": ("Far West", -101.48, 32.25, 12, 3, 1),
        "Fort Stockton": ("Far West", -102.88, 30.89, 8, 0, 2),
        "McCamey": ("Far West", -102.22, 31.14, 4, 2, 2),
        "Tyler": ("East", -95.30, 32.35, 45, 0, 0),
        "Bryan": ("East", -96.37, 30.67, 30, 0, 0),
        "Lufkin": ("East", -94.73, 31.34, 25, 0, 0),
        "Abilene": ("West", -99.73, 32.45, 32, 2, 0),
        "San Angelo": ("West", -100.44, 31.46, 28, 1, 0),
        "Sweetwater": ("West", -100.41, 32.47, 10, 3, 0),
        "Snyder": ("West", -100.92, 32.72, 12, 2, 0),
        "Uvalde": ("West", -99.79, 29.21, 18, 0, 1),
        "Wichita Falls": ("North", -98.49, 33.85, 40, 1, 0),
        "Paris": ("North", -95.56, 33.60, 45, 0, 0),
        "Childress": ("North", -100.20, 34.43, 10, 1, 0),
        "Silverton": ("North", -101.30, 34.47, 5, 3, 0),
    },
    orient="index",
    columns=["zone", "x", "y", "weight", "wind", "solar"],
)

WEST_TEXAS = -99.5  # its eastern edge, in degrees of longitude


def apportion(total: int, weights: pd.Series) -> Ints:
    """Whole numbers in proportion to the weights that add up to the total."""
    edges = np.round(total * weights.to_numpy().cumsum() / weights.sum()).astype(int)
    return np.diff(edges, prepend=0)


def zone_centres() -> pd.DataFrame:
    return ZONES.join(TOWNS.groupby("zone")[["x", "y"]].mean())


def place_buses(count: int, rng: np.random.Generator) -> pd.DataFrame:
    """Buses (zone, x, y), each with its `share` of the zone's load."""
    town_load = TOWNS.weight * TOWNS.zone.map(ZONES.share)
    buses = _around_towns(1 + apportion(count - len(TOWNS), town_load**0.6), "", rng)
    size = pd.Series(rng.uniform(0.5, 1.5, count), buses.index)
    load = buses.weight * size / size.groupby(buses.town).transform("sum")
    return buses[["zone", "x", "y"]].assign(share=load / load.groupby(buses.zone).transform("sum"))


def place_sites(
    carrier: str, capacity: float, buses: pd.DataFrame, rng: np.random.Generator
) -> pd.DataFrame:
    """Wind or solar sites (x, y, p_nom), each on its nearest `bus`."""
    sites = _around_towns(TOWNS[carrier].to_numpy(), f" {carrier}", rng)[["x", "y"]]
    size = rng.uniform(0.7, 1.3, len(sites))
    _, nearest = KDTree(kilometres(buses)).query(kilometres(sites))
    return sites.assign(p_nom=capacity * size / size.sum(), bus=buses.index[nearest])


def _around_towns(counts: Ints, label: str, rng: np.random.Generator) -> pd.DataFrame:
    """Places on a sunflower spiral around each town, so that no two are very close."""
    places = TOWNS.loc[TOWNS.index.repeat(counts)].rename_axis("town").reset_index()
    number = places.groupby("town").cumcount()
    radius = 0.35 * np.sqrt((number + 0.5) / np.repeat(counts, counts).clip(8))
    angle = number * np.pi * (3 - np.sqrt(5)) + np.repeat(rng.uniform(0, 7, len(counts)), counts)
    places["x"] += radius * np.cos(angle)
    places["y"] += radius * np.sin(angle)
    return places.set_axis(list(places.town + label + " " + (number + 1).astype(str)))

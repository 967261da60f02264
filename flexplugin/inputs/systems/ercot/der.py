"""A synthetic fleet of DERs: each kind of device, in each of the four largest cities."""

from typing import NamedTuple

from flexplugin.inputs.der.scores import DERScores
from flexplugin.inputs.der.seller import Seller, scaled, scored
from flexplugin.inputs.der.synthetic import synthetic_der_events


class Programme(NamedTuple):
    """Plausible round numbers, fitted to no measurements."""

    share: float  # of the fleet's MW
    strike_up: float  # $/MWh
    hours: float  # a day, at the MW enrolled
    calls: int


PROGRAMMES = {
    "water_heater": Programme(0.2, 60, 3, 6),
    "home_battery": Programme(0.2, 80, 2, 6),
    "electric_vehicle": Programme(0.2, 120, 2, 4),
    "thermostat": Programme(0.4, 200, 2, 4),
}
_CITIES = {"Dallas": 0.4, "Houston": 0.36, "San Antonio": 0.13, "Austin": 0.11}
_STRIKE_DOWN = 10.0  # $/MWh that energy taken early is worth
_CONFIDENCE = 0.9


def portfolios(capacity: float, seed: int) -> list[Seller]:
    """`capacity` is the MW enrolled, which is what a call on all assets asks for."""
    scores = DERScores(synthetic_der_events(seed=seed))
    assets, sellers = scores.table.xs("up", level="direction"), []
    for kind, programme in PROGRAMMES.items():
        sample = assets[assets["kind"] == kind]
        dependable, outcomes = scored(scores, sample.index, _CONFIDENCE)
        for city, share in _CITIES.items():
            enrolled = capacity * programme.share * share
            seller = Seller(
                name=f"{city} {kind}",
                bus=f"{city} 1",
                dependable=dependable,
                outcomes=outcomes,
                strike_up=programme.strike_up,
                strike_down=_STRIKE_DOWN,
                energy=enrolled * programme.hours,
                calls=programme.calls,
            )
            sellers.append(scaled(seller, enrolled / sample["asked"].sum()))
    return sellers

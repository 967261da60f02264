"""A scored portfolio as the market knows it: its terms, its MW by hour, and what it delivers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats, Ints
from flexplugin.inputs.der.history import DIRECTIONS, HOURS
from flexplugin.inputs.der.scores import DERScores

_OUTCOMES = 500
CARRIER = "der"  # of the generator that stands for a portfolio
_DECIMALS = 6  # a watt, so that rounding in the fit does not change the hash of a study
_STREAM = 0xDE2  # keeps these draws apart from the study's others


@dataclass(frozen=True, eq=False)
class Seller:
    """A scored portfolio of DERs, as the market knows it.

    Attributes
    ----------
    name, bus : str
        Its name, and where it is connected.
    dependable : numpy.ndarray
        The MW that it may sell, by local hour and direction (up, down).
    outcomes : numpy.ndarray
        Equally likely MW that it can deliver, along (hour, direction, outcome), ascending.
    strike_up, strike_down : float
        Its strikes, in $/MWh.
    energy, calls : float
        The most MWh and the most hours in a day, in each direction.
    shortfall_price : float
        $/MWh that it pays for what it does not deliver. NaN stands for the real-time price.
    """

    name: str
    bus: str
    dependable: Floats
    outcomes: Floats
    strike_up: float
    strike_down: float
    energy: float = np.inf
    calls: float = np.inf
    shortfall_price: float = np.nan


def scaled(seller: Seller, scale: float) -> Seller:
    """With `scale` times the assets that were scored, on the same terms."""
    least, drawn = ((mw * scale).round(_DECIMALS) for mw in (seller.dependable, seller.outcomes))
    return replace(seller, dependable=least, outcomes=drawn)


def scored(
    scores: DERScores, assets: Iterable[object] | None, confidence: float
) -> tuple[Floats, Floats]:
    """A seller's `dependable` and `outcomes`. It sells nothing at an hour with no past event."""
    table = scores.dependable(confidence, assets=assets)
    asked, dependable, events = (
        table[name].to_numpy().reshape(len(DIRECTIONS), HOURS).T
        for name in ("asked", "dependable", "events")
    )
    shares = scores._outcomes(assets, _OUTCOMES)
    return dependable * (events > 0), asked[..., None] * shares


def dependable(sellers: Sequence[Seller], hours: Ints, timezone: str) -> Floats:
    """MW (hour, direction, seller), in the hours that begin at these nanoseconds of UTC."""
    clock = _clock(hours, timezone)
    return np.stack([seller.dependable[clock] for seller in sellers], axis=2)


def deliverable(
    sellers: Sequence[Seller], hours: Ints, timezone: str, seed: int, draw: int | None = None
) -> Floats:
    """The MW that each could deliver then. Only the seed, the draw and the hour decide the lot.

    All sellers share one lot, so their dependable MW can be added up without losing confidence.
    """
    key = [seed, _STREAM, 0 if draw is None else draw + 1]
    seconds = (int(start) // 10**9 % 2**64 for start in hours)
    lots = [np.random.default_rng([*key, start]).random(len(DIRECTIONS)) for start in seconds]
    outcome = (np.array(lots) * _OUTCOMES).astype(int)
    index = _clock(hours, timezone)[:, None], np.arange(len(DIRECTIONS)), outcome
    return np.stack([seller.outcomes[index] for seller in sellers], axis=2)


def _clock(hours: Ints, timezone: str) -> Ints:
    return pd.to_datetime(hours, unit="ns", utc=True).tz_convert(timezone).hour.to_numpy()

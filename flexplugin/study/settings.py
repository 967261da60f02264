"""The study's keys that govern the simulation, with their defaults."""

from datetime import timedelta
from typing import Literal

from pydantic import BaseModel, ConfigDict, NonNegativeFloat, PositiveFloat

Duration = timedelta


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class DayAhead(Section):
    horizon: Duration = timedelta(hours=36)


class RealTime(Section):
    step: Duration = timedelta(minutes=5)
    lookahead: Duration = timedelta(hours=1)
    commitment_step: Duration = timedelta(minutes=15)  # never finer than `step`
    commitment_horizon: Duration = timedelta(hours=3)
    fast_start: Duration = timedelta(hours=1)  # longest start time that real time can commit
    storage_value: float | None = None  # $/MWh delivered; default: the day's merit-order price


class Penalties(Section):
    """Prices of the slacks, in $/MWh."""

    lost_load: PositiveFloat = 9000
    over_generation: PositiveFloat = 1000
    overload: PositiveFloat | None = None  # default: twice lost_load


class Solver(Section):
    name: str = "highs"
    gap: NonNegativeFloat = 0.001
    time_limit: PositiveFloat = 1800  # seconds for one commitment
    seed: int = 0


class Flexibility(Section):
    """What the auction and imbalance reserve share, then what each has alone."""

    percentiles: tuple[float, ...] = (2.5, 10, 20, 35, 50, 65, 80, 90, 97.5)
    pools: Literal["system", "carrier", "zone", "asset"] = "system"
    willingness_to_pay: PositiveFloat = 2000
    response_time: Duration = timedelta(hours=1)
    storage_backing: Duration = timedelta(hours=24)
    fast_start: bool = True
    fast_stop: bool = False
    deliverability: bool = True
    strike_tolerance: NonNegativeFloat = 0.01
    tie_break: NonNegativeFloat = 0.01
    reserve_price_cap: PositiveFloat | None = None
    spill_cost: NonNegativeFloat = 0


class Ancillary(Section):
    """Requirements in MW; zero leaves a service out."""

    regulation_up: NonNegativeFloat = 0
    regulation_down: NonNegativeFloat = 0
    responsive: NonNegativeFloat = 0
    non_spinning: NonNegativeFloat = 0
    shortage_price: PositiveFloat = 1000  # $/MW per hour


class VirtualBid(Section):
    bus: str
    mw: float  # positive sells, negative buys
    price: float


class Settings(Section):
    timezone: str = "UTC"
    cases: tuple[str, ...] = ("perfect", "bau", "reserve", "fa")
    seed: int = 0
    day_ahead: DayAhead = DayAhead()
    real_time: RealTime = RealTime()
    penalties: Penalties = Penalties()
    solver: Solver = Solver()
    flexibility: Flexibility = Flexibility()
    ancillary: Ancillary = Ancillary()
    virtual_bids: tuple[VirtualBid, ...] = ()

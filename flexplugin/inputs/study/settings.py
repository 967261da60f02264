"""The study's keys that govern the simulation, with their defaults."""

from collections import Counter
from collections.abc import Mapping
from datetime import timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    ValidationInfo,
    field_validator,
    model_validator,
)

from flexplugin.errors import InputError, listed
from flexplugin.inputs.forecasts.percentiles import USUAL
from flexplugin.inputs.readers.parse_options import TimeZone
from flexplugin.inputs.study.ancillary import Ancillary
from flexplugin.inputs.study.buyers import Buyer
from flexplugin.inputs.study.cases import (
    DEFAULT_CASES,
    PRESETS,
    require_variant,
    several,
    unfolded,
    unknown_case,
)
from flexplugin.inputs.study.durations import HOUR, Duration, write_duration
from flexplugin.inputs.study.groups import Names
from flexplugin.inputs.study.hedges import Contract, FinancialOption, Right, RightBid, rows
from flexplugin.inputs.study.keys import checked, merge
from flexplugin.inputs.study.labels import given
from flexplugin.inputs.study.procurement import Procurement
from flexplugin.inputs.study.reserves import CAISO, ImbalanceReserve, Percentiles
from flexplugin.inputs.study.scarcity import Scarcity
from flexplugin.inputs.study.section import Section

_STEPS = [timedelta(minutes=minutes) for minutes in range(1, 61) if 60 % minutes == 0]


class DayAhead(Section):
    horizon: Duration = timedelta(hours=36)
    """How far the day-ahead unit commitment looks, from the start of the operating day. Whole
    hours, 24 or more."""
    pricing: Literal["fixed", "extended"] = "fixed"
    """Whether the pricing run holds the commitment fixed, or relaxes it so that start and no-load
    costs enter the LMPs."""
    water_value: NonNegativeFloat | dict[str, NonNegativeFloat] | None = None
    """$/MWh delivered, at which reservoirs value their water beyond the horizon: one number, or a
    table by unit. If unset, near the mean merit-order price."""

    @field_validator("horizon")
    @classmethod
    def _covers_the_day(cls, horizon: timedelta) -> timedelta:
        if horizon % HOUR or horizon < 24 * HOUR:
            raise ValueError(f"must be whole hours and 24h or more, not {write_duration(horizon)}.")
        return horizon


class RealTime(Section):
    step: Duration = timedelta(minutes=5)
    """The interval of economic dispatch. Whole minutes that divide an hour."""
    lookahead: Duration = timedelta(hours=1)
    """How far dispatch looks beyond its interval. It may be `"0h"`."""
    commitment_step: Duration = Field(default=timedelta(minutes=15), validate_default=True)
    """The interval of real-time unit commitment. It is raised to the next multiple of `step` that
    divides an hour."""
    commitment_horizon: Duration = timedelta(hours=3)
    """How far real-time unit commitment looks. One hour or more."""
    fast_start_time: Duration = timedelta(hours=1)
    """The longest `start_time` of a unit that real-time unit commitment may start."""
    storage_value: float | None = None
    """$/MWh delivered, at which the day's net use of stored energy is valued. If unset, the day's
    merit-order price."""

    @field_validator("step", "commitment_step")
    @classmethod
    def _divides_an_hour(cls, step: timedelta, info: ValidationInfo) -> timedelta:
        if step not in _STEPS:
            raise ValueError(
                "must be whole minutes that divide an hour, like 5min, 15min or 1h, "
                f"not {write_duration(step)}."
            )
        dispatch = info.data.get("step", step)
        return next(longer for longer in _STEPS if longer >= step and not longer % dispatch)

    @field_validator("commitment_horizon")
    @classmethod
    def _reaches_the_next_commitment(cls, horizon: timedelta) -> timedelta:
        if horizon < HOUR:
            raise ValueError("must be 1h or more, as real time commits once an hour.")
        return horizon


class Penalties(Section):
    """Prices of the slacks, in $/MWh."""

    lost_load: PositiveFloat = 9000
    """$/MWh of load that is shed: the value of lost load."""
    over_generation: PositiveFloat = 1000
    """$/MWh of output that the system cannot absorb."""
    overload: PositiveFloat | None = None
    """$/MWh of flow beyond a branch's rating. If unset, twice `lost_load`."""


class Security(Section):
    n_minus_1: bool = False
    """Secure every stage against the loss of one branch. The other keys need it."""
    contingencies: tuple[str, ...] | None = None
    """The lines and transformers that may be lost. If unset, all whose loss splits no island."""
    emergency_rating: Annotated[float, Field(ge=1)] = 1
    """The multiple of its rating that a branch may carry after a contingency."""

    @field_validator("contingencies")
    @classmethod
    def _names_some(cls, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if names == ():
            raise ValueError("is empty. Leave it out for all branches, or set n_minus_1 to false.")
        return names

    @model_validator(mode="after")
    def _on_or_off(self) -> Self:
        if self.model_fields_set and "n_minus_1" not in self.model_fields_set:
            raise ValueError("set n_minus_1 to true, or its other keys have no effect.")
        return self


class Solver(Section):
    name: str = "highs"
    """Any solver that linopy knows."""
    gap: Annotated[float, Field(ge=0, lt=1)] = 0.001
    """The relative optimality gap to prove for a day-ahead commitment."""
    branching: bool = True
    """With `false`, a large market is committed by a rounding heuristic alone, with whatever gap
    that proves."""
    time_limit: PositiveFloat = 1800
    """Seconds for one commitment, after which it finishes quickly."""
    work_limit: PositiveFloat | None = None
    """A limit on the branch-and-bound of one commitment that gives the same answer on every run. A
    unit is very roughly a second. If unset, `rules` decides, and the basic ones have no limit."""
    seed: NonNegativeInt = 0
    """The solver's random seed."""
    share_commitment: bool = False
    """A case with a product also tries the commitment that its market has without it, and keeps
    that unless its own is cheaper. This takes a further market, and pays where a product changes
    little. It has no effect with extended prices."""


class Flexibility(Section):
    """What the auction and imbalance reserve share, then what each has alone."""

    percentiles: Percentiles = USUAL
    """The percentiles of the forecast that are the levels: two or more, rising, from 0 to 100."""
    pools: Literal["system", "carrier", "zone", "asset"] = "system"
    """The uncertain generators and loads buy as one pool for the system, or as one for each
    carrier, zone or asset."""
    willingness_to_pay: PositiveFloat = 2000
    """$/MWh that an unhedged shortfall costs a buyer."""
    response_time: Duration = timedelta(hours=1)
    """The time in which a seller must deliver."""
    storage_backing: Duration = timedelta(hours=24)
    """The time for which stored energy must back full deployment."""
    fast_start: bool = True
    """Units that are off may sell upward, if they start within the response time."""
    fast_stop: bool = False
    """Fast units that are on may sell their shutdown."""
    deliverability: bool | Literal["every-level"] = True
    """Deployment at the lowest and the highest level must respect line limits. With
    `"every-level"`, so must deployment at each level between."""
    strike_tolerance: NonNegativeFloat = 0.01
    """Auction only. Strikes within this share of each other sell as one class. Zero, the default of
    `fp.FlexibilityOptions`, groups only equal ones and is slower."""
    tie_break: NonNegativeFloat = 0.01
    """Auction only. A charge in $/MW that picks the smallest of equally cheap baskets of
    options."""
    exercise: Literal["levels", "schedule"] = "levels"
    """Auction only. Whether a buyer's output is held against its levels or its day-ahead schedule,
    to find which options it exercises."""
    mitigation: bool = False
    """Auction only. Owners who are pivotal must offer at cost."""
    reserve_price_cap: PositiveFloat | None = None
    """Imbalance reserve only. The highest price on its demand curve, in $/MW per hour."""
    spill_cost: NonNegativeFloat = 0
    """Imbalance reserve only. $/MWh of spilled surplus, which sets the value of down reserve."""


class Operation(Section):
    """How the operator runs the system. A switch that is left out follows `rules`."""

    reliability_commitment: bool | None = None
    """Reliability unit commitment (RUC) starts slow units when the latest forecast needs them."""
    reliability_margin: Annotated[float, Field(ge=50, lt=100)] = 50
    """The percentile of the net-load error that RUC covers. At 50 it keeps no margin."""
    improving_forecasts: bool | None = None
    """Forecasts improve as their hour comes nearer, in draws too."""
    reserves_in_dispatch: bool | None = None
    """Every dispatch co-optimises energy and ancillary services, and meters their shortage."""
    whole_fast_starts: bool | None = None
    """Options and imbalance reserve take a fast start as a whole unit, and not by the MW."""
    own_warm_up: bool | None = None
    """A case begins from the day before as its own market would have run it, and not from that of
    `bau`."""
    products_to_horizon: bool | None = None
    """Options and imbalance reserve clear over the whole day-ahead horizon, and not only the
    operating day."""
    value_units_on_line: bool | None = None
    """A day's cost credits a hot start for each unit that it leaves on line and did not find so,
    and charges the reverse."""
    cure_shortages: bool | None = None
    """A day-ahead market that leaves reserve short within the solver's gap is solved again to a
    tighter gap."""
    cap_prices: bool | None = None
    """The LMPs of both markets are capped at `penalties.lost_load`."""
    payoff_by_imbalance: bool | None = None
    """A pool's option payoff goes to the members whose own imbalance earned it."""
    caiso_imbalance_reserve: bool | None = None
    """Imbalance reserve has terms modelled on CAISO's, and not those of the auction."""


class Settlement(Section):
    """These move cash, and nothing else."""

    load_price: Literal["nodal", "zonal"] = "nodal"
    """Loads pay the LMP of their bus, or the load-weighted price of their zone."""
    deviation_penalty: NonNegativeFloat = 0
    """$/MWh by which a load, or a generator with a forecast, misses its day-ahead schedule."""
    deviation_band: NonNegativeFloat = 0
    """The share of that schedule within which no penalty is owed."""


class Offer(Section):
    """What a generator asks beyond its running cost."""

    markup: Annotated[float, Field(ge=-1)] = 0
    """The share of its running cost, no-load included, that it asks on top."""
    adder: float = 0
    """$/MWh on top of that."""
    strike_markup: NonNegativeFloat = 0
    """In the auction, the share by which its up strikes are higher and its down strikes lower."""
    withheld: Annotated[float, Field(ge=0, le=1)] = 0
    """In the auction, the share of the options that it could sell and does not offer."""


class VirtualBid(Section):
    bus: str
    """Where it bids, in every day-ahead hour."""
    mw: float
    """MW. A positive amount sells, and a negative one buys."""
    price: float
    """$/MWh: the least at which it sells, or the most at which it buys."""


class Settings(Section):
    timezone: TimeZone = "UTC"
    """The zone in which operating days begin, and that of time stamps with no offset."""
    variants: dict[str, dict[str, Any]] = Field(default={})
    """Cases of your own. Each `[variants.NAME]` has a `base`, and the market keys that differ from
    it."""
    cases: tuple[str, ...] = DEFAULT_CASES
    """Any of `"perfect"`, `"bau"`, `"reserve"`, `"fa"`, `"stochastic"` and the variants. In Python,
    also `fp.Case` objects. If it is left out, all variants run too."""
    seed: NonNegativeInt = 0
    """Seeds drawn forecasts, draws, outages, days chosen in merit order and what DERs deliver."""
    draws: Annotated[int, Field(ge=0, le=100_000)] = 0
    """The number of other outcomes of the forecast error against which each day is run again."""
    draw_model: Literal["replay", "generative"] = "replay"
    """A draw replays the errors of past days, or is newly generated with its own forced outages."""
    error_scale: NonNegativeFloat = 1
    """Multiplies every forecast error. The actuals stay as they are."""
    day_selection: Literal["k-means", "merit-order"] = "k-means"
    """How characteristic days are chosen."""
    block_days: Annotated[int, Field(ge=1)] = 14
    """The most consecutive days that run as one chain, each beginning where the last ended."""
    forced_outages: bool = False
    """Generators fail at their `forced_outage_rate`."""
    synthetic_intraday: bool = False
    """Where forecasts improve, real series also get synthetic intra-day forecasts."""
    rules: Literal["basic", "iso"] = "basic"
    """How the system is operated. It sets the defaults of `[operation]`. A built-in system brings
    `"iso"`."""
    operation: Operation = Operation()
    day_ahead: DayAhead = DayAhead()
    real_time: RealTime = RealTime()
    penalties: Penalties = Penalties()
    security: Security = Security()
    solver: Solver = Solver()
    flexibility: Flexibility = Flexibility()
    imbalance_reserve: ImbalanceReserve = ImbalanceReserve()
    ancillary: Ancillary = Ancillary()
    scarcity: Scarcity = Scarcity()
    procurement: Procurement | None = None
    settlement: Settlement = Settlement()
    offers: dict[str, Offer] = Field(default={})  # by carrier or generator
    owners: dict[str, Names] = Field(default={})
    """By owner, a list of generators, storage units or their carriers. A unit that is not listed
    owns itself."""
    buyers: dict[str, Buyer] = Field(default={})  # in the auction, apart from its pools
    virtual_traders: bool = False
    """Traders bid at a hub until its day-ahead price meets the real-time price that they expect."""
    virtual_risk_premium: NonNegativeFloat = 0
    """The $/MWh that those traders must expect to gain before they trade."""
    virtual_bids: tuple[VirtualBid, ...] = ()
    traders: tuple[str, ...] = ()
    """The names of parties to hedges that own no component."""
    contracts: tuple[Contract, ...] = ()
    rights: tuple[Right, ...] = ()
    real_time_rights: tuple[RightBid, ...] = ()
    financial_options: tuple[FinancialOption, ...] = ()

    def __hash__(self) -> int:
        return hash((self.timezone, self.seed, self.cases))  # some of the other keys are dicts

    @property
    def in_force(self) -> Operation:
        """`operation`, with each switch on or off."""
        left_out = [name for name, value in self.operation if value is None]
        return self.operation.model_copy(update=dict.fromkeys(left_out, self.rules == "iso"))

    @property
    def _reserve_terms(self) -> Flexibility:
        """`flexibility`, as it applies to imbalance reserve."""
        usual = CAISO if self.in_force.caiso_imbalance_reserve else {}
        own = {key: v for key, v in self.imbalance_reserve if key in CAISO and v is not None}
        return self.flexibility.model_copy(update=usual | own)

    def of_case(self, name: str) -> "Settings":
        """The settings that a case runs under. They name no cases themselves."""
        return self.with_keys(unfolded(self.variants, name))

    def with_keys(self, table: Mapping[str, Any]) -> "Settings":
        """Likewise, under the market keys of a variant's table."""
        own = self.model_dump(exclude={"cases", "variants"}, warnings=False)
        if self.real_time.commitment_step == RealTime(step=self.real_time.step).commitment_step:
            del own["real_time"]["commitment_step"]  # so that it follows the case's own step
        for key in ("security", "scarcity"):  # so that keys which need a switch still ask for it
            if own[key] == Settings.model_fields[key].default.model_dump():
                del own[key]
        keys = {key: value for key, value in table.items() if key not in ("base", "products")}
        return checked(Settings, merge(own, keys))

    @field_validator("contracts", "rights", "real_time_rights", "financial_options", mode="before")
    @classmethod
    def _a_table_is_its_rows(cls, entries: Any) -> Any:
        return rows(entries)

    @field_validator("offers", mode="before")
    @classmethod
    def _none_is_at_cost(cls, offers: Any) -> Any:
        if not isinstance(offers, Mapping):
            return offers
        return {label: {} if offer is None else given(offer) for label, offer in offers.items()}

    @field_validator("traders")
    @classmethod
    def _named_once(cls, traders: tuple[str, ...]) -> tuple[str, ...]:
        if not all(name.strip() for name in traders):
            raise ValueError("a name is blank.")
        if repeated := [name for name, count in Counter(traders).items() if count > 1]:
            raise ValueError(f"{listed(repeated)} is listed more than once.")
        return traders

    @field_validator("cases", mode="before")
    @classmethod
    def _one_is_a_list(cls, cases: Any) -> Any:
        return cases.replace(",", " ").split() if isinstance(cases, str) else cases

    @field_validator("cases")
    @classmethod
    def _known(cls, cases: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        if (variants := info.data.get("variants")) is None:  # their own fault is reported
            return cases
        known = {name.lower(): name for name in (*PRESETS, *variants)}
        if unknown := [case for case in cases if case.lower() not in known]:
            raise ValueError(unknown_case(unknown[0], variants))
        if not cases:
            raise ValueError(f"needs at least one of {listed(PRESETS)}.")
        return tuple(dict.fromkeys(known[case.lower()] for case in cases))

    @model_validator(mode="before")
    @classmethod
    def _variants_run_by_default(cls, keys: Any) -> Any:
        variants = keys.get("variants") if isinstance(keys, Mapping) else None
        if isinstance(variants, Mapping) and variants and "cases" not in keys:
            return {**keys, "cases": (*DEFAULT_CASES, *variants)}
        return keys

    @field_validator("variants")
    @classmethod
    def _named_apart(cls, variants: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        for name, table in variants.items():
            require_variant(name, table)
            unfolded(variants, name)
        counts = Counter(name.lower() for name in variants)
        if alike := [name for name in variants if counts[name.lower()] > 1]:
            raise ValueError(f"{listed(alike)} differ only in capitals, which many disks ignore.")
        return variants

    @model_validator(mode="after")
    def _variants_are_sound(self) -> Self:
        for name, table in self.variants.items():
            try:
                resolved = self.of_case(name).model_dump(mode="json", warnings=False)
            except InputError as error:
                raise ValueError(f"variants.{name}: {error}") from None
            self.variants[name] = _plain(table, resolved)
        return self


def _plain(table: Mapping[str, Any], resolved: Mapping[str, Any]) -> dict[str, Any]:
    """A variant's table as a file holds it. Of a product in Python, that is the class's name."""
    plain = {}
    for key, value in merge({}, table).items():
        if key == "base":
            plain[key] = value
        elif key == "products":
            names = [p if isinstance(p, str) else type(p).__name__ for p in several(value)]
            plain |= {key: names} if names else {}
        elif isinstance(resolved[key], Mapping):
            plain[key] = {name: resolved[key][name] for name in value}
        else:
            plain[key] = resolved[key]
    return plain

"""A case is a source of forecasts and a list of day-ahead products."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from flexplugin.inputs.forecasts.pools import PoolLevels
from flexplugin.inputs.study.durations import HOUR
from flexplugin.inputs.study.settings import Flexibility, Penalties, Settings, Solver
from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.model.market.market import MarketProduct
from flexplugin.model.market.window import PenaltyPrices
from flexplugin.model.solving.solvers import SolverOptions
from flexplugin.products.ancillary.model import SERVICES, AncillaryServices
from flexplugin.products.imbalance_reserve.model import ImbalanceReserve
from flexplugin.products.operating_reserve.model import OperatingReserve
from flexplugin.products.options.model import FlexibilityOptions
from flexplugin.products.portfolios.model import DependableRange
from flexplugin.products.virtual_bids.model import VirtualBids


@dataclass(frozen=True)
class Case:
    foresight: bool = False
    hedge: Callable[[PoolLevels, Flexibility], MarketProduct] | None = None
    stochastic: bool = False  # slow units are committed over all levels, ahead of the market

    @property
    def needs_levels(self) -> bool:
        return self.stochastic or self.hedge is not None

    def day_ahead_products(self, inputs: DayInputs) -> list[MarketProduct]:
        settings, levels = inputs.settings, inputs.levels
        products: list[MarketProduct] = [*ancillary(settings), *co_optimised(inputs)]
        if self.hedge and levels is not None and len(levels.pools):
            products.append(self.hedge(levels, settings.flexibility))
            if inputs.portfolios:
                products.append(DependableRange(inputs.dependable()))
        if settings.virtual_bids:
            products.append(VirtualBids([bid.model_dump() for bid in settings.virtual_bids]))
        return products


def _shared(levels: PoolLevels, rules: Flexibility) -> dict[str, Any]:
    return {
        "levels": levels,
        "willingness_to_pay": rules.willingness_to_pay,
        "response_time": rules.response_time / HOUR,
        "storage_backing": rules.storage_backing / HOUR,
        "fast_start": rules.fast_start,
        "fast_stop": rules.fast_stop,
        "deliverability": rules.deliverability,
    }


def _reserve(levels: PoolLevels, rules: Flexibility) -> MarketProduct:
    return ImbalanceReserve(
        spill_cost=rules.spill_cost, price_cap=rules.reserve_price_cap, **_shared(levels, rules)
    )


def _options(levels: PoolLevels, rules: Flexibility) -> MarketProduct:
    return FlexibilityOptions(
        strike_tolerance=rules.strike_tolerance, tie_break=rules.tie_break, **_shared(levels, rules)
    )


CASES = {
    "perfect": Case(foresight=True),
    "bau": Case(),
    "reserve": Case(hedge=_reserve),
    "fa": Case(hedge=_options),
    "stochastic": Case(stochastic=True),
}
WARM_UP = CASES["bau"]


def ancillary(settings: Settings) -> list[AncillaryServices]:
    """The product that every stage of every case holds, if the study asks for it."""
    keys = settings.ancillary.model_dump()
    return [AncillaryServices(**keys)] if any(keys[service] for service in SERVICES) else []


def operating_reserve(inputs: DayInputs) -> list[OperatingReserve]:
    if inputs.reserve_error is None:
        return []
    rules, lost_load = inputs.settings.scarcity, inputs.settings.penalties.lost_load
    bought = rules.mode == "co-optimised"
    return [OperatingReserve(lost_load, rules.minimum_contingency, inputs.reserve_error, bought)]


def co_optimised(inputs: DayInputs) -> list[OperatingReserve]:
    """An adder changes no decision, so only dispatch takes it."""
    return [product for product in operating_reserve(inputs) if product.co_optimised]


def prices(penalties: Penalties) -> PenaltyPrices:
    overload = penalties.overload or 2 * penalties.lost_load
    return PenaltyPrices(penalties.lost_load, penalties.over_generation, overload)


def solver_options(solver: Solver) -> SolverOptions:
    return SolverOptions(**solver.model_dump())

"""Settle one day of one case."""

from dataclasses import replace

import xarray as xr

from flexplugin.arrays import Floats
from flexplugin.grid.grid import Grid
from flexplugin.inputs.study.settings import Settings
from flexplugin.model.market.variables import dataset
from flexplugin.simulation.day import Day
from flexplugin.simulation.hedging.cash import hedge_cash, require_valid
from flexplugin.simulation.settlement.delivery import settle_delivery
from flexplugin.simulation.settlement.energy import settle_energy
from flexplugin.simulation.settlement.ledger import ITEMS, Ledger
from flexplugin.simulation.settlement.options import settle_options
from flexplugin.simulation.settlement.participants import OPERATOR, Participants
from flexplugin.simulation.settlement.portfolios import settle_shortfall
from flexplugin.simulation.settlement.prices import with_price_parts
from flexplugin.simulation.settlement.profit import make_whole, own_costs
from flexplugin.simulation.settlement.reserves import settle_ancillary, settle_reserve
from flexplugin.simulation.settlement.scarcity import settle_operating_reserve

SETTLEMENT = {
    "cash": ("participant item", "$", "Money received; negative where paid"),
    "cost": ("participant", "$", "The participant's own part of the total cost"),
    "profit": ("participant", "$", "All cash, less that cost"),
    "option_cash": ("participant", "$", "Premiums, payoffs and charges of options"),
    "component": ("participant", "1", "Kind of participant"),
    "name": ("participant", "1", "Its name in the network or the study"),
    "carrier": ("participant", "1", "Its carrier, or else its kind"),
}


def require_parties(grid: Grid, settings: Settings) -> None:
    """Refuse contracts and rights that could not be settled, before anything is solved."""
    participants = Participants(grid, settings)
    require_valid(settings, grid, participants.names.delete(participants["trader"]))


def settle(day: Day, settings: Settings) -> tuple[Day, xr.Dataset]:
    """The day with its prices split and its payments totalled, and the settlement itself."""
    day = replace(
        day,
        day_ahead=with_price_parts(day.grid, day.day_ahead),
        real_time=with_price_parts(day.grid, day.real_time),
    )
    ledger = Ledger(day, Participants(day.grid, settings))
    settle_energy(ledger, day.grid.buses.get_indexer([bid.bus for bid in settings.virtual_bids]))
    _settle_products(ledger)
    costs = own_costs(ledger, day.costs, settings.penalties.lost_load)
    make_whole(ledger, costs)
    hedges = hedge_cash(settings, day.grid, day.day_ahead, day.real_time)
    for item, dollars in hedges.items():
        ledger.pay(item, ledger.participants.names.get_indexer(hedges.index), dollars.to_numpy())
    return replace(day, totals=day.totals | _totals(ledger)), _report(ledger, costs)


def _settle_products(ledger: Ledger) -> None:
    for product, rule in (
        ("ancillary", settle_ancillary),
        ("option", settle_options),
        ("reserve", settle_reserve),
    ):
        if f"{product}_sold" in ledger.day_ahead:
            rule(ledger)
        if f"{product}_imbalance" in ledger.day_ahead:
            settle_delivery(ledger, product)
    if "operating_reserve" in ledger.real_time:
        settle_operating_reserve(ledger)
    if "der_shortfall" in ledger.real_time:
        settle_shortfall(ledger)


def _totals(ledger: Ledger) -> dict[str, float]:
    rents = ledger.received("day_ahead_congestion_rent", "real_time_congestion_rent")
    totals = {
        "load_payment": -ledger.cash[ledger.participants["Load"]].sum(),
        "make_whole": ledger.received("make_whole").clip(0).sum(),
        "congestion_rent": rents[OPERATOR],
        "operator_balance": ledger.cash[OPERATOR].sum(),
    }
    return {name: float(value) + 0.0 for name, value in totals.items()}


def _report(ledger: Ledger, costs: Floats) -> xr.Dataset:
    table, cash = ledger.participants.table, ledger.cash
    options = ["option_premium", "option_payoff"]
    options += ["delivery", "der_shortfall"] if "option_sold" in ledger.day_ahead else []
    return dataset(
        {"participant": ledger.participants.names, "item": list(ITEMS)},
        SETTLEMENT,
        cash=cash,
        cost=costs,
        profit=cash.sum(axis=1) - costs,
        option_cash=ledger.received(*options),
        **{column: table[column].to_numpy(dtype=object) for column in table},
    )

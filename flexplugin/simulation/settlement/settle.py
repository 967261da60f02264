"""Settle one day of one case."""

from dataclasses import replace

import xarray as xr

from flexplugin.arrays import Floats
from flexplugin.grid.grid import Grid
from flexplugin.inputs.study.settings import Settings
from flexplugin.model.market.variables import dataset
from flexplugin.products.ledger import Ledger
from flexplugin.products.options.settlement import option_cash
from flexplugin.products.participants import OPERATOR, Participants
from flexplugin.simulation.cases import CaseSpec
from flexplugin.simulation.day import Day
from flexplugin.simulation.hedging.cash import hedge_cash, require_valid
from flexplugin.simulation.settlement.energy import settle_energy
from flexplugin.simulation.settlement.prices import with_price_parts
from flexplugin.simulation.settlement.profit import make_whole, own_costs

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


def settle(day: Day, case: CaseSpec) -> tuple[Day, xr.Dataset]:
    """The day with its prices split and its payments totalled, and the settlement itself."""
    day = replace(
        day,
        day_ahead=with_price_parts(day.grid, day.day_ahead),
        real_time=with_price_parts(day.grid, day.real_time),
    )
    settings, items = case.settings, [item for p in case.products for item in p._cash_items]
    participants = Participants(day.grid, settings)
    ledger = Ledger(day.grid, day.day_ahead, day.real_time, participants, items)
    settle_energy(ledger)
    for product in case.products:
        product.settle(ledger)
    costs = own_costs(ledger, day.costs, settings.penalties.lost_load)
    earning = [product for product in case.products if product._counts_as_earnings]
    make_whole(ledger, costs, [item for product in earning for item in product._cash_items])
    # The value of the end state is nobody's outlay, so it is not made whole.
    costs[participants["Generator"]] += day.costs.get("commitment_adjustment", 0)
    hedges = hedge_cash(settings, day.grid, day.day_ahead, day.real_time)
    for item, dollars in hedges.items():
        ledger.credit(item, ledger.participants.names.get_indexer(hedges.index), dollars.to_numpy())
    return replace(day, totals=day.totals | _totals(ledger)), _report(ledger, costs)


def _totals(ledger: Ledger) -> dict[str, float]:
    rents = ledger.received("day_ahead_congestion_rent", "real_time_congestion_rent")
    totals = {
        "load_payment": -ledger.cash[ledger.participants["Load"]].sum(),
        "make_whole": ledger.received("make_whole").clip(0).sum(),
        "congestion_rent": rents[OPERATOR],
        "operator_balance": ledger.cash[OPERATOR].sum(),
    }
    if "reliability_status" in ledger.real_time:
        paid = ledger.received("make_whole")[ledger.participants["Generator"]]
        added = ledger.real_time["reliability_status"].values.any(axis=0)
        totals["reliability_uplift"] = paid @ added
    return {name: float(value) + 0.0 for name, value in totals.items()}


def _report(ledger: Ledger, costs: Floats) -> xr.Dataset:
    table, cash = ledger.participants.table, ledger.cash
    return dataset(
        {"participant": ledger.participants.names, "item": list(ledger.items)},
        SETTLEMENT,
        cash=cash,
        cost=costs,
        profit=cash.sum(axis=1) - costs,
        option_cash=option_cash(ledger),
        **{column: table[column].to_numpy(dtype=object) for column in table},
    )

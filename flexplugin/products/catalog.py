"""The built-in products, in the order in which they enter a market."""

from flexplugin.products.ancillary.product import Ancillary
from flexplugin.products.built_in import BuiltIn
from flexplugin.products.deviations.product import DeviationPenalty
from flexplugin.products.financial_options.product import FinancialOptions
from flexplugin.products.imbalance_reserve.product import Reserve
from flexplugin.products.operating_reserve.product import Scarcity
from flexplugin.products.options.product import Options
from flexplugin.products.portfolios.product import Portfolios
from flexplugin.products.procurement.product import Relief
from flexplugin.products.real_time_rights.product import RealTimeRights
from flexplugin.products.virtual_bids.product import Virtuals
from flexplugin.products.virtual_traders.product import VirtualTraders
from flexplugin.products.zonal_loads.product import ZonalLoads

BUILT_IN: dict[str, type[BuiltIn]] = {
    kind.name: kind
    for kind in (
        *(Ancillary, Scarcity, Options, Reserve, Portfolios, Virtuals, VirtualTraders),
        *(FinancialOptions, RealTimeRights, ZonalLoads, DeviationPenalty, Relief),
    )
}

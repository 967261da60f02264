"""Portfolios of DERs in a simulation."""

from flexplugin.products.built_in import BuiltIn
from flexplugin.products.ledger import Ledger
from flexplugin.products.portfolios.settlement import settle_shortfall


class Portfolios(BuiltIn):
    """They have no market of their own: options and imbalance reserve take them as sellers."""

    name, stages, cash_items = "portfolios", (), ("der_shortfall",)
    _counts_as_earnings = False

    def is_on(self, *, has_portfolios: bool) -> bool:
        return has_portfolios

    def settle(self, ledger: Ledger) -> None:
        settle_shortfall(ledger)

"""Virtual bids in a simulation."""

import numpy as np

from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.model.market.market import MarketProduct
from flexplugin.products.built_in import BuiltIn
from flexplugin.products.ledger import Ledger
from flexplugin.products.virtual_bids.model import VirtualBids


class Virtuals(BuiltIn):
    name = "virtual_bids"

    def is_on(self, *, has_portfolios: bool) -> bool:
        return bool(self.settings.virtual_bids)

    def _models(self, stage: str, inputs: DayInputs) -> list[MarketProduct]:
        return [VirtualBids([bid.model_dump() for bid in self.settings.virtual_bids])]

    def settle(self, ledger: Ledger) -> None:
        """What cleared day ahead is bought back in real time."""
        bus = ledger.grid.buses.get_indexer([bid.bus for bid in self.settings.virtual_bids])
        both = ledger.two_settlements(bus, ledger.day_ahead["virtual_p"].values, np.zeros(1))
        ledger.credit("virtual_bids", ledger.participants["virtual"][: len(bus)], both.sum(axis=0))

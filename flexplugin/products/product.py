"""The hooks by which a product is cleared, held, settled, audited and drawn."""

import copy
import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

import xarray as xr

from flexplugin.arrays import Bools, Floats
from flexplugin.errors import InputError
from flexplugin.grid.grid import Grid
from flexplugin.model.market.market import Market, MarketProduct, Reader
from flexplugin.products.awards import chart_awards, settle_awards
from flexplugin.products.parts.arguments import described

if TYPE_CHECKING:
    import linopy

    from flexplugin.inputs.timeline.day import DayInputs
    from flexplugin.products.ledger import Ledger
    from flexplugin.products.linopy_model import Claims

STAGES = DAY_AHEAD, COMMITMENT, DISPATCH = ("day_ahead", "commitment", "dispatch")
HOOKS = ("define", "settle", "audit", "chart")


class Product:
    """A market product. Subclass this and write `define`; the other hooks have defaults.

    It then works in `extend` and `clear`, and in `simulate` as one of a case's products.
    docs/how-to/extending.md describes each hook.
    """

    name: str = ""  # in results; by default the class's name, in lower case
    stages: tuple[str, ...] = (DAY_AHEAD,)  # "commitment" and "dispatch" hold it in real time
    cash_items: tuple[str, ...] = ()  # that `settle` pays under; by default its name

    __label = ""  # mangled, as a subclass may have any attribute of its own
    _needs_levels = False
    _counts_as_earnings = True  # its cash reduces a make-whole payment

    def define(self, model: "linopy.Model", headroom: "Claims") -> Any:
        """Add variables and constraints to `model`, and return their cost in $, or None.

        The model has Generator-p, Generator-status, StorageUnit-p_dispatch, StorageUnit-p_store and
        StorageUnit-state_of_charge, along (snapshot, name). `model.parameters` has the `stage`, the
        `sellers`, and by snapshot the `hours`, `load` and `net_load`.
        """

    def settle(self, ledger: "Ledger") -> None:
        """Pay for one day. By default, loads pay for each claim in two settlements."""
        settle_awards(ledger, self._label, self._cash_items[0])

    def audit(self, day: Any) -> Mapping[str, xr.DataArray]:
        """By rule of its own, how far the stored `day` is beyond it. Above 0.01 is a finding."""
        return {}

    def chart(self, day: Any) -> Mapping[str, xr.DataArray]:
        """By title, the report's panels for the stored `day`: lines over time."""
        return chart_awards(day, self._label)

    def __repr__(self) -> str:
        shown = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return described(self, **shown)

    @property
    def _label(self) -> str:
        """Its name in the results of a case."""
        if self.__label:
            return self.__label
        given = self.name if isinstance(self.name, str) else ""
        words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", " ", given or type(self).__name__)
        return "_".join(re.findall(r"[^\W_]+", words.lower())) or "product"

    @property
    def _cash_items(self) -> tuple[str, ...]:
        return _words(self.cash_items or ()) or (self._label,)

    @property
    def _held_in(self) -> tuple[str, ...]:
        return _words(self.stages)

    @property
    def _own_hooks(self) -> tuple[str, ...]:
        return tuple(h for h in HOOKS if getattr(type(self), h) is not getattr(Product, h))

    def _labelled(self, label: str) -> Self:
        labelled = copy.copy(self)
        object.__setattr__(labelled, "_Product__label", label)  # it may be frozen
        return labelled

    def _models(self, stage: str, inputs: "DayInputs") -> list[MarketProduct]:
        """What it adds to one of its stages on one day."""
        from flexplugin.products.linopy_model import LinopyProduct  # linopy is slow to import

        defines = "define" in self._own_hooks
        return [LinopyProduct(self.define, type(self).__name__, stage, self._label)] * defines

    def _require(self, inputs: "DayInputs") -> None:
        """Refuse keys that do not fit the network, before anything is solved."""

    def _upward(self, inputs: "DayInputs", grid: Grid) -> Floats | float:
        """MW by time of `grid` that reliability commitment keeps free for it."""
        return 0.0

    def _spinning(self, grid: Grid) -> Floats | float:
        """The part of that which must be on line."""
        return 0.0

    def _lacking_in_zones(self, inputs: "DayInputs", grid: Grid, able: Bools) -> Floats | float:
        """MW by time that it would lack within zones, with only the `able` units (time, unit)."""
        return 0.0

    def _after_market(self, market: xr.Dataset) -> xr.Dataset:
        """The day-ahead results, with what it trades once the schedule is fixed."""
        return market

    def _metered(self, real_time: xr.Dataset, inputs: "DayInputs") -> xr.Dataset:
        """The day's real-time results, with what it works out from them afterwards."""
        return real_time

    def _prepare(self, given: Grid, grid: Grid) -> Grid:
        return grid

    def _add(self, market: Market) -> Reader:
        """In a market on its own, outside any case."""
        from flexplugin.products.linopy_model import LinopyProduct

        if "define" not in self._own_hooks:
            raise InputError(f"{type(self).__name__} has no method `define`, so it adds nothing.")
        return LinopyProduct(self.define, type(self).__name__, DAY_AHEAD)._add(market)


def _words(given: Any) -> tuple[str, ...]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return tuple(map(str, given if several else [given]))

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
    """A market product of your own. Subclass this and write `define`; other hooks have defaults.

    It then works in `extend` and `clear`, and in `simulate` as one of a case's products.
    docs/how-to/extending.md has examples.

    Attributes
    ----------
    name : str
        Its name in the results; by default the class's name, in lower case. If that is taken, it
        gets a number.
    stages : tuple of str
        The stages that clear it: `"day_ahead"`, which is the default, `"commitment"` and
        `"dispatch"`. With `"commitment"` and not `"dispatch"`, dispatch may use what it holds.
    cash_items : tuple of str
        The items of the settlement under which `settle` pays; by default its name.
    """

    name: str = ""
    stages: tuple[str, ...] = (DAY_AHEAD,)
    cash_items: tuple[str, ...] = ()

    __label = ""  # mangled, as a subclass may have any attribute of its own
    _needs_levels = False
    _counts_as_earnings = True  # its cash reduces a make-whole payment

    def define(self, model: "linopy.Model", headroom: "Claims") -> Any:
        """Add the product's variables and linear constraints to one market.

        In a simulation this is called for every market, so take the snapshots from `model`.
        Variables may be integers, except in dispatch. The results hold each variable by name, and
        each constraint's dual as `<name>_dual`, with `time` in place of `snapshot`.

        Parameters
        ----------
        model
            It has `Generator-p`, `Generator-status`, `StorageUnit-p_dispatch`,
            `StorageUnit-p_store` and `StorageUnit-state_of_charge`, along (snapshot, name).
            `model.parameters` has the `stage`, and the `sellers` that a claim may name. By
            snapshot, it has the `hours` by which to weight a cost, and the `load` and `net_load` in
            MW as this market expects them. Net load is load less the available variable output.
        headroom
            Its `claim` holds capacity on generators and storage, so that no MW is sold twice.

        Returns
        -------
        linopy.LinearExpression or None
            The product's cost in $. It is not weighted by snapshot for you.
        """

    def settle(self, ledger: "Ledger") -> None:
        """Make one day's payments.

        By default, a seller gets the day-ahead price for its day-ahead award, and the real-time
        price for any change. Loads pay for each hour by the energy that they took in it.

        Parameters
        ----------
        ledger
            Read its `day_ahead` and `real_time`, and call its `pay`.
        """
        settle_awards(ledger, self._label, self._cash_items[0])

    def audit(self, day: Any) -> Mapping[str, xr.DataArray]:
        """Check a stored day against the product's own rules. By default it has none.

        Parameters
        ----------
        day : StoredDay
            It has the datasets `day_ahead`, `real_time` and `settlement`.

        Returns
        -------
        dict of xarray.DataArray
            By rule, how far the day is beyond it. Anything above 0.01 is a finding.
        """
        return {}

    def chart(self, day: Any) -> Mapping[str, xr.DataArray]:
        """Give the product's panels in the report. By default, each claim's volume and price.

        Parameters
        ----------
        day : StoredDay
            It has the datasets `day_ahead`, `real_time` and `settlement`.

        Returns
        -------
        dict of xarray.DataArray
            By title, values along the time of either market. A second dimension gives several
            lines, and the attribute `units` names the axis.
        """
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

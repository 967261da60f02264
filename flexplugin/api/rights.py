"""Congestion revenue rights on a user's own network."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import pandas as pd
import xarray as xr
from pydantic import Field

from flexplugin.arrays import Floats
from flexplugin.errors import InputError, listed
from flexplugin.grid.reduce import reduce
from flexplugin.grid.support import require_network
from flexplugin.inputs.readers.names import suggestion
from flexplugin.inputs.study.hedges import Right, rows
from flexplugin.inputs.study.keys import checked
from flexplugin.inputs.study.section import Section
from flexplugin.simulation.hedging.auction import clear_auction
from flexplugin.simulation.hedging.derating import derated, without
from flexplugin.simulation.hedging.feasibility import loading_table, violation
from flexplugin.simulation.hedging.rent import congestion_rent, nodal_prices
from flexplugin.simulation.hedging.rights import MARKETS, locate

Table: TypeAlias = Sequence[Mapping[str, Any]] | pd.DataFrame


@dataclass(frozen=True, eq=False)
class Auction:
    """What an auction of congestion revenue rights sold, and at what prices.

    Attributes
    ----------
    awards : pandas.DataFrame
        The bids as rights, ready for a study. `mw` is the award, and `price` the clearing price in
        $/MW per hour.
    revenue : float
        What the buyers pay in all, in $/h.
    shadow_prices : pandas.DataFrame
        $/MW per hour by branch, `forward` from `bus0` and `backward`.
    """

    awards: pd.DataFrame
    revenue: float
    shadow_prices: pd.DataFrame


class CongestionRights:
    """A set of congestion revenue rights on a network, to test, settle, derate or auction.

    Parameters
    ----------
    network : pypsa.Network
        It is left unchanged.
    rights : list of dict or pandas.DataFrame
        With the keys of a study's `[[rights]]`. By default there are none.
    """

    def __init__(self, network: Any, rights: Table = ()) -> None:
        require_network(network)
        self._whole = self._grid = reduce(network)  # before and after branches are lost
        self._hold(rights)

    def __repr__(self) -> str:
        return f"<CongestionRights: {len(self._entries)} rights, {self._rights.mw.sum():g} MW>"

    @property
    def table(self) -> pd.DataFrame:
        """The rights with their defaults filled in, as a study takes them."""
        return _frame(self._entries, self._index, mw=self._rights.mw)

    @property
    def feasible(self) -> bool:
        """Whether each market's rights pass the simultaneous feasibility test."""
        return not violation(self._rights, self._grid)

    def with_rights(self, rights: Table) -> Self:
        """Put other rights on the same network, which is not read again.

        Parameters
        ----------
        rights : list of dict or pandas.DataFrame
            With the keys of a study's `[[rights]]`.

        Returns
        -------
        CongestionRights
            Those rights alone. Branches that were lost stay lost.
        """
        other = copy.copy(self)
        other._hold(rights)
        return other

    def loading(self, market: str = "day_ahead") -> pd.DataFrame:
        """Find the flows that the rights put on each branch.

        Parameters
        ----------
        market
            Whose rights count: `"day_ahead"` or `"real_time"`.

        Returns
        -------
        pandas.DataFrame
            MW by branch: `forward` from `bus0`, `backward`, the `limit` and any `overload`.
        """
        if market not in MARKETS:
            raise InputError(f"market must be one of {listed(MARKETS)}, not {market!r}.")
        return loading_table(self._rights[self._rights.settle_in(market)], self._grid)

    def payout(self, cleared: xr.Dataset) -> pd.DataFrame:
        """Find what the rights pay in a market, before their own `price`.

        Parameters
        ----------
        cleared
            A market from `fp.clear`, `results.day_ahead` or `results.real_time`.

        Returns
        -------
        pandas.DataFrame
            $/h by time, with a column for each right that settles in that market.
        """
        lmp = nodal_prices(cleared, self._grid)
        which = self._rights.settle_in(_name(cleared))
        paid = self._rights[which].payout(lmp)
        return pd.DataFrame(paid, cleared.get_index("time"), self._index[which])

    def adequacy(self, cleared: xr.Dataset) -> pd.DataFrame:
        """Test revenue adequacy: whether the congestion rent covers what the rights pay.

        Parameters
        ----------
        cleared
            A day-ahead market, from `fp.clear` or `results.day_ahead`.

        Returns
        -------
        pandas.DataFrame
            $/h by time: the `rent`, the `payout`, and the `surplus` that is left.
        """
        payout = self.payout(cleared).sum(axis=1).astype(float)
        if _name(cleared) != "day_ahead":
            raise InputError(
                "Adequacy needs a day-ahead market. Real time collects rent on deviations only."
            )
        rent = congestion_rent(cleared, self._whole)
        return pd.DataFrame({"rent": rent, "payout": payout, "surplus": rent - payout})

    def derated(self, lost: str | Iterable[str] = ()) -> Self:
        """Cut the rights pro rata until they are feasible.

        Parameters
        ----------
        lost
            Lines and transformers to take out of the network first.

        Returns
        -------
        CongestionRights
            The cut rights, on the network without those branches.
        """
        names = [str(name) for name in (lost if pd.api.types.is_list_like(lost) else [lost])]
        known = self._whole.branches.names
        for name in names:
            if name not in known:
                hint = suggestion(name, known)
                raise InputError(f"lost: '{name}' is not an active line or transformer.{hint}")
        cut = copy.copy(self)
        cut._grid = without(self._grid, self._grid.branches.names.isin(names))
        cut._rights = replace(self._rights, mw=derated(self._rights, cut._grid))
        return cut

    def auction(self, bids: Table) -> Auction:
        """Auction the capacity that these rights leave. They must be feasible.

        Parameters
        ----------
        bids : list of dict or pandas.DataFrame
            With the keys of a right, all for one market. Each needs a `price`: the most that it
            pays, in $/MW per hour, which may be negative. A bid may be filled in part.

        Returns
        -------
        Auction
            The `awards`, the `revenue` and the `shadow_prices`.
        """
        entries, index = _read(bids, _Bids, "bids")
        asked = locate(entries, self._grid, "bids")
        market = _one_market(entries)
        if fault := violation(self._rights, self._grid, (market,)):
            raise InputError(f"{fault} Hold the auction on their derated().")
        cleared = clear_auction(asked, self._rights[self._rights.settle_in(market)], self._grid)
        branches = self._grid.branches.names.rename("branch")
        return Auction(
            awards=_frame(entries, index, mw=cleared.mw, price=cleared.price),
            revenue=float(cleared.mw @ cleared.price),
            shadow_prices=pd.DataFrame(cleared.shadow_price.T, branches, ["forward", "backward"]),
        )

    def _hold(self, rights: Table) -> None:
        self._entries, self._index = _read(rights, _Held, "rights")
        self._rights = locate(self._entries, self._grid)


class _Bid(Right):
    price: float = Field()  # no default


class _Held(Section):
    rights: tuple[Right, ...]


class _Bids(Section):
    bids: tuple[_Bid, ...]


def _read(given: Table, model: type[Section], key: str) -> tuple[tuple[Right, ...], pd.Index]:
    """The checked entries, and their labels: a DataFrame's own, or else their positions."""
    try:
        listing = rows(given)
    except ValueError as error:
        raise InputError(f"{key}: {error}") from None
    entries = getattr(checked(model, {key: listing}), key)
    return entries, given.index if isinstance(given, pd.DataFrame) else pd.RangeIndex(len(entries))


def _frame(entries: Sequence[Right], index: pd.Index, **columns: Floats) -> pd.DataFrame:
    keys = list(Right.model_fields)
    return pd.DataFrame([entry.model_dump() for entry in entries], index, keys).assign(**columns)


def _one_market(bids: Sequence[Right]) -> str:
    if len({bid.market for bid in bids}) > 1:
        raise InputError("bids: hold one auction for day_ahead rights and one for real_time.")
    return bids[0].market if bids else "day_ahead"


def _name(market: xr.Dataset) -> str:
    """Only real time reports a realised cost."""
    return "real_time" if "cost" in market else "day_ahead"

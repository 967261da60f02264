"""Regulation, responsive reserve and non-spinning reserve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.errors import InputError, listed
from flexplugin.grid.grid import Grid
from flexplugin.inputs.study.ancillary import Ancillary
from flexplugin.inputs.study.keys import checked
from flexplugin.model.market.headroom import Claim
from flexplugin.model.market.market import Market, Outcome
from flexplugin.model.market.variables import dataset
from flexplugin.model.solving.expression import Expr, concatenate
from flexplugin.products.ancillary.load_resources import LoadResources
from flexplugin.products.ancillary.services import SERVICES, Service, in_all
from flexplugin.products.parts.arguments import aligned, described
from flexplugin.products.parts.offer_prices import offer_prices
from flexplugin.products.parts.offers import eligible, require_positive

_SPINNING = ["regulation_up", "responsive"]
_TOKEN = 1e-4  # $/MW, so that no more is bought than a zonal minimum needs, even if it is free


@dataclass(frozen=True)
class Procured:
    """One service in one market. The areas are the system, and then each zone."""

    sold: Expr  # (time, resource)
    shortage: Expr  # (time, area)
    rows: Ints  # (time, area)


class AncillaryServices:
    """Regulation, responsive reserve and non-spinning reserve, cleared together with energy.

    Each requirement is a number, or a list or Series by snapshot.

    Parameters
    ----------
    regulation_up, regulation_down : float or array-like
        MW that are due in 5 minutes. Storage must be able to keep them up for half an hour.
    responsive : float or array-like
        MW upward that are due in 10 minutes, with half an hour of stored energy behind them.
    non_spinning : float or array-like
        MW upward that are due in 30 minutes, with four hours of stored energy behind them. This is
        the only service that units which are off may sell, if their `start_time` allows.
    shortage_price
        $/MW per hour of shortage. A requirement that costs more to meet is left short.
    demand_curve
        Cheaper steps before that price. Each is the share of a requirement up to which it holds,
        and its price, as in `[(0.1, 200), (0.3, 500)]`.
    sellers
        The names of those that may sell. By default, as for `FlexibilityOptions`.
    zones
        The least MW to hold within a zone, as in `{"West": {"responsive": 40}}`.
    offers
        By service, the $/MW per hour that sellers ask: a number, or by seller or carrier. A name
        goes before a carrier, and the default is zero.
    loads
        The loads that sell, as in `{"smelter": {"mw": 50}}`. Each may have the keys of a study's
        `[ancillary.loads.NAME]`: `share`, `mw`, `services` and `offer`.
    load_limits
        By service, the greatest share that all loads together may provide.

    Notes
    -----
    The market's results gain `ancillary_price`, `ancillary_sold` and `ancillary_shortage`. Zones
    add `ancillary_zone_price` and `ancillary_zone_shortage`, and loads add `ancillary_load_sold`.
    """

    def __init__(
        self,
        *,
        regulation_up: Any = 0.0,
        regulation_down: Any = 0.0,
        responsive: Any = 0.0,
        non_spinning: Any = 0.0,
        shortage_price: float = 1000.0,
        demand_curve: Sequence[tuple[float, float]] = (),
        sellers: Sequence[str] | None = None,
        zones: Mapping[str, Mapping[str, Any]] | None = None,
        offers: Mapping[str, Any] | None = None,
        loads: Mapping[str, Any] | None = None,
        load_limits: Mapping[str, float] | None = None,
    ) -> None:
        require_positive("shortage_price", shortage_price)
        given = (regulation_up, regulation_down, responsive, non_spinning)
        self._required = dict(zip(SERVICES, given, strict=True))
        self._price, self._sellers = shortage_price, sellers
        more = {"zones": _names(zones, 2), "offers": _names(offers, 1)}
        more |= {"loads": loads, "load_limits": load_limits}
        keys = {key: value for key, value in more.items() if value is not None}
        keys |= {"demand_curve": demand_curve} if len(demand_curve) else {}
        sound = checked(Ancillary, keys | {"shortage_price": shortage_price})
        self._zones = {str(zone): table for zone, table in (zones or {}).items()}
        self._steps, self._offers = sound.demand_curve, offers or {}
        self._loads = LoadResources(sound.loads, sound.load_limits)

    def __repr__(self) -> str:
        more = {"zones": self._zones, "offers": self._offers, "loads": self._loads.names}
        terms = {"shortage_price": self._price, "sellers": self._sellers}
        return described(self, **self._required, **terms, **{k: v or None for k, v in more.items()})

    def _prepare(self, given: Grid, grid: Grid) -> Grid:
        return grid

    def _add(self, market: Market) -> "Awards":
        required = self._requirements(market.grid)
        by_name = dict(zip(SERVICES, required.swapaxes(0, 1), strict=True))
        by_loads = self._loads.add(market, in_all(required)) if self._loads.names else None
        # Ten minutes of ramp hold at least half as much in five. So while regulation is the smaller
        # part, any MW of the two together can be split pro rata, and one variable does for both.
        joint = (by_name["regulation_up"] <= by_name["responsive"]).all() and self._spin_is_alike()
        bundles = [_SPINNING] if joint else [[name] for name in _SPINNING]
        procured: dict[str, Procured] = {}
        for bundle in (*bundles, ["regulation_down"], ["non_spinning"]):
            procured |= self._procure(market, {name: by_name[name] for name in bundle}, by_loads)
        parts = [procured[name] for name in SERVICES]
        return Awards(
            market,
            {"ancillary_zone": list(self._zones), "load_resource": self._loads.names},
            required,
            concatenate([part.sold[:, None, market.sellers] for part in parts], axis=1),
            by_loads,
            concatenate([part.shortage[:, None] for part in parts], axis=1),
            np.stack([part.rows for part in parts], axis=1),
        )

    def _spin_is_alike(self) -> bool:
        """Whether regulation up and responsive reserve have the same sellers, at no price."""
        by_loads = [
            name for name, row in zip(SERVICES, self._loads.sells, strict=True) if row.any()
        ]
        zonal = [name for table in self._zones.values() for name in table]
        return not {*_SPINNING} & {*self._offers, *by_loads, *zonal}

    def _requirements(self, grid: Grid) -> Floats:
        """MW (time, service, area)."""
        areas = {"": self._required} | {f"zones.{z}.": table for z, table in self._zones.items()}
        mw = [
            [_requirement(table.get(name, 0), where + name, grid) for name in SERVICES]
            for where, table in areas.items()
        ]
        return np.array(mw).T

    def _zone_of(self, grid: Grid) -> Ints:
        """By resource, then by load resource: the number of its area, or 0 if in none of these."""
        if unknown := [zone for zone in self._zones if zone not in grid.zone]:
            known = listed(sorted({*grid.zone} - {""})) or "none: give its buses a column `zone`"
            raise InputError(
                f"zones: no bus is in zone {listed(unknown)}. The network has {known}."
            )
        bus = np.append(grid.resource_bus, grid.loads.bus[self._loads.index(grid)])
        return pd.Index(self._zones, dtype=object).get_indexer(grid.zone)[bus] + 1

    def _offer_prices(self, name: str, grid: Grid) -> Floats:
        return offer_prices(self._offers[name], f"offers.{name}", grid)

    def _procure(
        self, market: Market, bundle: dict[str, Floats], by_loads: Expr | None
    ) -> dict[str, Procured]:
        """Buy services together, on the terms of the last, which is the slowest."""
        program, window, name = market.program, market.window, list(bundle)[-1]
        required = np.sum(list(bundle.values()), axis=0)
        wanted, total = (required > 0)[:, :1], in_all(required)
        if self._zones:
            zone = self._zone_of(market.grid)
            wanted = wanted | (required > 0)[:, zone[: len(market.resources)]]
        online, stored, offline = _sales(
            market, name, eligible(market, self._sellers) & wanted, total
        )
        held = sold = concatenate([online + offline, stored])
        if name in self._offers:
            price = self._offer_prices(name, market.grid) * window.weights * window.energy_weight
            program.charge("ancillary_offers", sold * price)
        if by_loads is not None:
            held = concatenate([sold, by_loads[:, list(SERVICES).index(name)]])
        shortage = self._shortage(market, name, required)
        zonal, system = required[:, 1:].any(axis=1, keepdims=True), required[:, :1]
        met, most = held.sum()[:, None] + shortage[:, :1], np.where(zonal, np.inf, system)
        rows = program.constrain(name, met, system, most, where=system > 0, coupling=True)
        if self._zones:
            met = (held.sum_by(zone, required.shape[1]) + shortage)[:, 1:]
            least = required[:, 1:]
            within = program.constrain(f"{name}-zone", met, least, where=least > 0, coupling=True)
            program.charge("tie_break", held * (_TOKEN * zonal * window.weights))
            rows = np.hstack([rows, within])
        market.requirements = np.append(market.requirements, rows)
        procured = {}
        for part, own in bundle.items():
            share, terms = (in_all(own) / np.where(total > 0, total, 1))[:, None], SERVICES[part]
            if own.any():
                claimed = (amount * share for amount in (online, stored, offline))
                market.headroom.claims.append(
                    Claim(terms.direction, terms.response, terms.backing, False, *claimed)
                )
            procured[part] = Procured(sold * share, shortage * share, np.where(own > 0, rows, -1))
        return procured

    def _shortage(self, market: Market, name: str, required: Floats) -> Expr:
        program, weights = market.program, market.window.weights
        shortage = program.variables(f"{name}-shortage", np.where(required > 0, np.inf, 0))
        program.charge("ancillary_shortage", shortage * (self._price * weights))
        for (begin, _), (end, price) in pairwise([(0, 0), *self._steps]):
            step = program.variables(f"{name}-shortage", required * (end - begin))
            program.charge("ancillary_shortage", step * (price * weights))
            shortage = shortage + step
        return shortage


def _names(table: Any, depth: int) -> Any:
    """A table with zeros for its values, which may be series here and not in a study."""
    if not depth:
        return 0
    return (
        {k: _names(v, depth - 1) for k, v in table.items()} if isinstance(table, Mapping) else table
    )


def _requirement(given: Any, name: str, grid: Grid) -> Floats:
    if callable(given):  # a study's, which knows every time
        return given(grid.times, grid.step)
    if np.isscalar(given):
        require_positive(name, given, or_zero=True)
        return np.full(len(grid.times), given, dtype=float)
    required = aligned(given, name, "snapshot", {"snapshot": grid.times})
    if (required < 0).any():
        raise InputError(f"{name} may not be negative.")
    return required


def _sales(market: Market, name: str, allowed: Bools, required: Floats) -> tuple[Expr, Expr, Expr]:
    """The MW from units on line, from storage, and from units that are off."""
    program, headroom, service = market.program, market.headroom, SERVICES[name]
    units, storage = np.split(allowed, [len(market.grid.generators.names)], axis=1)
    room = headroom.online_room(service.direction, service.response) * units
    reach = headroom.switched_room(service.direction, service.response) * units
    online = program.variables(name, room, lazy=_spare(market, service, room, required))
    offline = program.variables(f"{name}-offline", reach * service.offline)
    if market.window.revisable and not service.offline:
        program.charge("tie_break", online * _preference(market, service))
    return online, program.variables(f"{name}-stored", headroom.storage_room() * storage), offline


def _preference(market: Market, service: Service) -> Floats:
    """A token cost in merit order. Among equals, each new solve would reshuffle the sellers."""
    curves = market.grid.curves
    cost = curves.slope[0, curves.first] * (-1 if service.direction == "up" else 1)
    rank = cost.argsort(kind="stable").argsort()
    return rank * (_TOKEN / max(len(rank) / 200, 1)) * market.window.weights


def _spare(market: Market, service: Service, room: Floats, required: Floats) -> Bools:
    """The units on line that a service is unlikely to need, as others give it for nothing."""
    if service.direction == "up":
        return np.full(room.shape, service.offline)
    curves = market.grid.curves
    order = np.argsort(curves.slope[0, curves.first], kind="stable")  # the cheapest run high
    cheaper = (room[:, order].cumsum(axis=1) - room[:, order])[:, np.argsort(order)]
    return cheaper > 3 * required[:, None]


@dataclass(frozen=True)
class Awards:
    """Reads all four services."""

    market: Market
    labels: dict[str, list[str]]
    required: Floats  # (time, service, area), like `shortage` and `rows`
    sold: Expr  # (time, service, seller)
    by_loads: Expr | None  # (time, service, load resource)
    shortage: Expr
    rows: Ints

    def __call__(self, outcome: Outcome, **more: Floats) -> xr.Dataset:
        """`more` are further values by area."""
        market, solution = self.market, outcome.solution
        price = solution.dual(self.rows) / market.window.weights[:, :, None]
        by_area = {"price": price, "shortage": solution[self.shortage], **more}
        values = {f"ancillary_{name}": value[..., 0] for name, value in by_area.items()}
        if self.labels["ancillary_zone"]:
            values |= {f"ancillary_zone_{name}": value[..., 1:] for name, value in by_area.items()}
        if self.by_loads is not None:
            values["ancillary_load_sold"] = solution[self.by_loads]
        coords = {"time": market.grid.times, "service": list(SERVICES)}
        coords["seller"] = market.resources[market.sellers]
        return dataset(coords | self.labels, ancillary_sold=solution[self.sold], **values)

"""All that the audit takes from a study, prepared once."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.audit.actuals import Actuals
from flexplugin.audit.calendar import Dated
from flexplugin.audit.curves import Curves
from flexplugin.audit.intervals import HOUR, edges_of, nanoseconds
from flexplugin.audit.power_flow import PowerFlow
from flexplugin.audit.products import ProductRules
from flexplugin.audit.tables import RawTable, product
from flexplugin.grid.attributes import column
from flexplugin.grid.names import extended
from flexplugin.grid.outages import ForcedOutages
from flexplugin.inputs.study.portfolios import with_portfolios
from flexplugin.inputs.study.record import CaseRecord
from flexplugin.inputs.study.study import Study


def in_hours(duration: timedelta) -> float:
    return duration / timedelta(hours=1)


@dataclass(frozen=True)
class Units:
    """What generators keep to at all times, in MW and hours."""

    committable: Bools
    must_run: Bools
    must_take: Bools
    uncertain: Bools
    fast: Bools  # real time may start and stop it
    start_time: Floats
    start_limit: Floats
    stop_limit: Floats
    min_up: Floats
    min_down: Floats


class Inputs:
    foresight: bool
    products: Sequence[ProductRules]
    units: Units
    step: int  # nanoseconds

    def __init__(self, study: Study) -> None:
        network, self.settings = with_portfolios(study.network, study.portfolios), study.settings
        self.buses = pd.Index(network.c.buses.static.index.to_numpy(dtype=object), dtype=object)
        self.zone = column(network.c.buses.static, "Bus", "zone").to_numpy(dtype=object)
        self.generators, self.storage, self.links, self.loads = (
            RawTable(network, name) for name in ("Generator", "StorageUnit", "Link", "Load")
        )
        self.portfolios = study.portfolios
        self.portfolio_unit = self.generators.names.get_indexer([p.name for p in self.portfolios])
        self.dated = Dated(study._calendar, self.generators)
        self.grid, self.curves = PowerFlow(network), Curves(self.generators, self.dated)
        self.supply = _actuals(study, "Generator", self.generators)
        self.demand = _actuals(study, "Load", self.loads)
        dated = isinstance(network.snapshots, pd.DatetimeIndex)
        snapshots = network.snapshots if dated else None
        self.snapshot_hours = 1.0
        if dated and len(network.snapshots) > 1:
            self.snapshot_hours = np.diff(nanoseconds(snapshots)).min() / HOUR
        self._span = self._covered(snapshots)

    def of_case(self, case: CaseRecord, products: Sequence[ProductRules]) -> "Inputs":
        """The rules take only inputs that have been through this."""
        own = copy.copy(self)
        own.settings = self.settings.with_keys(case.keys)
        own.foresight, own.products = case.foresight, products
        own.units, own.step = own._units(), pd.Timedelta(own.settings.real_time.step).value
        own._find_parties()
        return own

    def _find_parties(self) -> None:
        """Who may sell a product, who is in a buyer's pool, and who takes part in settlement."""
        generators, units, bids = self.generators, self.units, self.settings.virtual_bids
        able = generators.added["flexible"].astype(bool) & ~units.must_take & ~units.uncertain
        self.sells = np.append(able, self.storage.added["flexible"]).astype(bool)
        self.sellers = extended(generators.names, self.storage.names, "StorageUnit")[self.sells]
        loads = members(self.loads, [each for each in self.demand if each.uncertain])
        self.buys = np.append(units.uncertain, loads)
        self.members = extended(generators.names, self.loads.names, "Load")[self.buys]
        parties = {
            "operator": ["operator"],
            "Generator": generators.names,
            "StorageUnit": self.storage.names,
            "Load": self.loads.names,
            "Link": self.links.names,
            "virtual": [f"Virtual bid {number + 1}" for number in range(len(bids))]
            + ["Virtual traders"] * self.settings.virtual_traders,
            "trader": self.settings.traders,
        }
        self.participants = pd.Index([], dtype=object)
        for kind, names in parties.items():
            self.participants = extended(self.participants, names, kind)
        self.participant_kind = np.repeat(list(parties), [len(each) for each in parties.values()])

    def day(self, day: date) -> Ints:
        """The edges of the steps of an operating day that the data cover."""
        start, end = (self._midnight(day + timedelta(days)) for days in (0, 1))
        edges = np.arange(start, end + 1, self.step)
        return edges[(edges >= self._span[0]) & (edges <= self._span[1])]

    def horizon(self, day: Ints) -> Ints:
        """A day's edges, continued to the end of its day-ahead horizon."""
        end = max(day[-1], day[0] + pd.Timedelta(self.settings.day_ahead.horizon).value)
        return np.arange(day[0], min(end, self._span[1]) + 1, self.step)

    def outages(self, edges: Ints) -> Bools:
        """(time, unit): on forced outage, in the hour before the first step and in each step."""
        rate, repair = (
            self.generators.added[n] for n in ("forced_outage_rate", "mean_repair_time")
        )
        rate = rate * self.settings.forced_outages
        hours = edges[0] + np.append(-1, (edges[:-1] - edges[0]) // HOUR) * HOUR
        return ForcedOutages(self.generators.names, rate, repair, self.settings.seed).at(hours)

    def has_warm_up(self, day: date) -> bool:
        return self._span[0] > np.iinfo(np.int64).min and len(self.day(day - timedelta(1))) > 1

    def _midnight(self, day: date) -> int:
        zone = self.settings.timezone
        return (
            pd.Timestamp(day).tz_localize(zone, ambiguous=True, nonexistent="shift_forward").value
        )

    def _covered(self, snapshots: pd.DatetimeIndex | None) -> tuple[int, int]:
        spans = [span for actuals in self.supply + self.demand for span in actuals.spans()]
        parts = (self.generators, self.storage, self.links, self.loads, self.grid)
        if snapshots is not None and (not spans or any(part.varies for part in parts)):
            spans.append(edges_of(snapshots.to_numpy())[[0, -1]])
        always = np.iinfo(np.int64)
        first = max((span[0] for span in spans), default=always.min)
        return first, min((span[1] for span in spans), default=always.max)

    def _units(self) -> Units:
        table = self.generators
        committable, start_time = table["committable"] > 0, table.added["start_time"]
        must_run = committable & table.added["must_run"].astype(bool)
        in_time = start_time <= in_hours(self.settings.real_time.fast_start_time)
        start, stop = (table[f"ramp_limit_{name}"] for name in ("start_up", "shut_down"))
        return Units(
            committable=committable,
            must_run=must_run,
            must_take=table.added["must_take"].astype(bool),
            uncertain=members(table, [each for each in self.supply if each.uncertain]),
            fast=committable & ~must_run & in_time,
            start_time=start_time,
            start_limit=np.where(np.isfinite(start), product(start, table["p_nom"]), np.inf),
            stop_limit=np.where(np.isfinite(stop), product(stop, table["p_nom"]), np.inf),
            min_up=table["min_up_time"] * self.snapshot_hours * committable,
            min_down=table["min_down_time"] * self.snapshot_hours * committable,
        )


def members(table: RawTable, profiles: list[Actuals]) -> Bools:
    """Which of a table's components belong to any of these profiles."""
    covered = np.zeros(len(table.names), dtype=bool)
    for actuals in profiles:
        covered[actuals.index] = True
    return covered


def _actuals(study: Study, component: str, table: RawTable) -> list[Actuals]:
    every = (Actuals(each, table.names) for each in study.profiles if each.component == component)
    return [actuals for actuals in every if len(actuals.names)]

"""Why one case differs from another."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from functools import cached_property
from html import escape
from itertools import pairwise, product

import numpy as np
import pandas as pd

from flexplugin.outputs.results.accounts import CAUSES
from flexplugin.outputs.results.congestion import MARKETS, Columns
from flexplugin.outputs.results.intervals import profit_interval
from flexplugin.outputs.results.reasons import Reasons
from flexplugin.outputs.results.scoring import scored_unlike
from flexplugin.outputs.results.system import StoredSystem

_MAY_LACK = ("link", "virtual", "trader")
_OWN_COLUMNS = ("cash", "cost", "profit", "mean_profit", "profit_low", "profit_high")


class Explanation:
    """Where a case differs from a baseline, on the days as they happened.

    Every amount is the case's less the baseline's, so a negative cost is a saving. Money is in $,
    and is weighted unless one day was asked for. Each table has the largest difference first.
    docs/reference/results.md lists the columns.
    """

    def __init__(self, system: StoredSystem, case: str, baseline: str, day: date | None) -> None:
        self._system, self._names, self._grid = system, (case, baseline), system.timeline.grid
        self._case, self._baseline = (
            system.total(name) if day is None else system.account(name, day) for name in self._names
        )
        units = self._grid.generators.names
        self._why = Reasons(self._case, self._baseline, self._names, units, system.parties)

    def __repr__(self) -> str:
        return "\n".join(self.notes)

    def _repr_html_(self) -> str:
        return "".join(
            f"<p>{escape(note).replace('$', '<span>$</span>')}</p>" for note in self.notes
        )

    @cached_property
    def notes(self) -> list[str]:
        """The difference in words, with warnings of what it rests on."""
        (case, baseline), why = self._names, self._why
        keys = scored_unlike(self._system.results._settings, baseline).get(case)
        unlike = f"The costs of {case} and {baseline} do not compare, as they differ in {keys}."
        parts = why.costs(), why.cost_warnings(), why.payments(), why.payment_warnings()
        return [unlike] * bool(keys) + [note for part in parts for note in part] + why.penalties()

    @cached_property
    def days(self) -> pd.DataFrame:
        """By date: the cost, its causes, and what loads pay."""
        case, weights = self._case, self._case.weights
        hourly, daily = self._less("hours", CAUSES), self._less("days", ["load_payment"])
        causes = {name: np.bincount(case.day_of, values) for name, values in hourly.items()}
        amounts = {"cost": sum(causes.values())} | causes | daily
        columns = {"weight": weights} | {name: weights * each for name, each in amounts.items()}
        return _largest_first(pd.DataFrame(columns, pd.Index(case.dates, name="date")), "cost")

    @cached_property
    def hours(self) -> pd.DataFrame:
        """By local hour: the cost, its causes, what loads pay for energy, and the prices."""
        case, weights = self._case, self._case.weights[self._case.day_of]
        amounts = self._less("hours", [*CAUSES, "load_energy_payment"])
        amounts = {"cost": np.sum([amounts[cause] for cause in CAUSES], axis=0)} | amounts
        columns = {"weight": weights} | {name: weights * each for name, each in amounts.items()}
        for name in (f"{market}_{what}" for what in ("price", "penalty") for market in MARKETS):
            columns |= {name: case.hours[name], f"baseline_{name}": self._baseline.hours[name]}
        return _largest_first(pd.DataFrame(columns, case.times.rename("time")), "cost")

    @cached_property
    def units(self) -> pd.DataFrame:
        """By generator: its cost, output, hours on line, starts, uplift and profit."""
        units = self._grid.generators
        carrier = {"carrier": [name or "other" for name in units.carrier]}
        columns = carrier | self._less("units", self._case.units)
        return _largest_first(pd.DataFrame(columns, units.names.rename("generator")), "cost")

    @cached_property
    def carriers(self) -> pd.DataFrame:
        """Cost and output. Lost load is under `load`, and the other penalties under `operator`."""
        table = self._by_party(self._less("parties", self._case.parties), "carrier")
        return _largest_first(table, "cost")

    @cached_property
    def payments(self) -> pd.DataFrame:
        """By party: what it receives by item, its cost and its profit, with a 95 % interval."""
        case, baseline, nothing = self._case, self._baseline, np.zeros(len(self._system.parties))
        items = {
            item + "_item" * (item in _OWN_COLUMNS): case.cash.get(item, nothing)
            - baseline.cash.get(item, nothing)
            for item in case.cash | baseline.cash
        }
        cash, cost = sum(items.values()), self._less("parties", ["cost"])["cost"]
        columns = items | {"cash": cash, "cost": cost, "profit": cash - cost}
        centre, margin = profit_interval(case, baseline)
        if case.days["drawn_profit"].shape[1] > 1:
            columns["mean_profit"] = centre
        columns |= {"profit_low": centre - margin, "profit_high": centre + margin}
        return _largest_first(self._by_party(columns, "party"), "profit")

    @cached_property
    def commitments(self) -> pd.DataFrame:
        """Each stretch of a day in which a unit is on line in only one of the two cases."""
        rows, names = [], self._grid.generators.names
        for day, market in product(self._case.dates, MARKETS):
            sides = [self._system.account(name, day) for name in self._names]
            pairs = zip(names, *(side.on_line[market] for side in sides), strict=True)
            for unit, *switches in pairs:
                for first, last, side in _apart(*switches):
                    start, end = (sides[0].times[0] + timedelta(minutes=m) for m in (first, last))
                    rows.append((unit, market, self._names[side], start, end, (last - first) / 60))
        columns = ["generator", "market", "on_line_in", "start", "end", "hours"]
        table = pd.DataFrame(rows, columns=columns).astype({"hours": float})
        return _largest_first(table, "hours").reset_index(drop=True)

    def _less(self, part: str, names: Iterable[str]) -> Columns:
        case, baseline = getattr(self._case, part), getattr(self._baseline, part)
        return {name: case[name] - baseline[name] for name in names}

    def _by_party(self, columns: dict, name: str) -> pd.DataFrame:
        """Without the kinds of participant that neither case has."""
        table = pd.DataFrame(columns, pd.Index(self._system.parties, name=name))
        cash = np.any([*self._case.cash.values(), *self._baseline.cash.values()], axis=0)
        return table[cash | ~table.index.isin(_MAY_LACK)]


def _apart(one: Sequence[float], other: Sequence[float]) -> Iterator[tuple[float, float, int]]:
    """From two units' switching times: each stretch in which one alone is on, and which that is."""
    for first, last in pairwise(sorted({*one, *other})):
        on = [bisect_right(times, first) % 2 for times in (one, other)]
        if on[0] != on[1]:
            yield first, last, on[1]


def _largest_first(table: pd.DataFrame, column: str) -> pd.DataFrame:
    return table.sort_values(column, key=lambda values: -abs(values).round(6), kind="stable")

"""Which limits bound on a day, at what shadow price, and the rent that each raised."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.grid.grid import Grid
from flexplugin.outputs.results import shadow_prices as limits
from flexplugin.outputs.results.day_arrays import DayArrays, Stage
from flexplugin.outputs.results.shadow_prices import INTACT, MW, ShadowPrices, shadow_prices
from flexplugin.products.options.settlement import option_deployments
from flexplugin.products.parts.delivery_rent import extremes

Columns = dict[str, np.ndarray]
Deployed = list[tuple[Floats, ShadowPrices]]  # the flows that each adds, and its own prices
MARKETS = ("day_ahead", "real_time")
UNTRACED = "Not traced to a branch"
# Hours in which a limit had a price though the flow was below it, and the words for each.
_HELD_BACK = {
    "deployment_hours": "on deployment",
    "contingency_hours": "after a contingency",
    "pricing_run_hours": "in the pricing run",
}
_CENT = 0.005


@dataclass(frozen=True)
class Congestion:
    sums: Columns  # by branch, then link, then what is not traced. All can be added over days
    undeliverable: Bools  # by hour: a deployment would overload a branch


def congestion(day: DayArrays) -> Congestion:
    ahead, real, grid = day.day_ahead, day.real_time, day.day_ahead.grid
    deployed = [
        (change, shadow_prices(grid, price, _full_cells(grid, ahead["flow"] + change)))
        for price, change in _deployments(day)
    ]
    planned = _market(ahead, _day_ahead_prices(day, deployed), day.hours, deployed)
    scheduled = {name: ahead[name][day.hour] for name in ("flow", "link_p")}
    steps = np.full(len(day.hour), day.grid.step)
    found = _market(real, _priced(real, []), steps, [], scheduled)
    sums = {name: np.append(planned[name] + found[name], 0) for name in _HELD_BACK}
    for market, own in zip(MARKETS, (planned, found), strict=True):
        traced = own["rent"][: len(grid.branches.names)].sum()  # a link keeps its own
        left = _settled(day, f"{market}_congestion_rent") - traced
        for name, rest in {"rent": left, "hours": 0, "shadow_price": 0}.items():
            sums[f"{market}_{name}"] = np.append(own[name], rest)
    beyond = np.zeros(len(day.hours), bool)
    for change, _ in deployed:
        beyond |= (abs(ahead["flow"] + change) > grid.branches.limit + MW).any(axis=1)
    return Congestion(sums, beyond)


def ranked(sums: Columns, grid: Grid) -> Columns:
    """The limits that bound, the largest rent first. `position` counts branches, then links."""
    rent = sums["day_ahead_rent"] + sums["real_time_rent"]
    hours = sums["day_ahead_hours"] + sums["real_time_hours"]
    untraced = max(abs(sums[f"{market}_rent"][-1]) for market in MARKETS)
    rows = np.flatnonzero(hours)
    rows = rows[np.lexsort((-hours[rows], -abs(rent[rows]).round(2)))]
    if untraced > max(1, 1e-4 * abs(rent).sum()):
        rows = np.append(rows, len(rent) - 1)
    names = np.array([*grid.branches.names, *grid.links.names, UNTRACED], object)
    ends = [np.r_[grid.topology.ends[n], getattr(grid.links, f"bus{n}"), -1] for n in (0, 1)]
    buses = np.array([*grid.buses, ""], object)
    table = {"position": rows, "branch": names[rows]}
    table |= {f"bus{n}": buses[ends[n].astype(int)[rows]] for n in (0, 1)}
    table |= {"binds": np.array([_how(sums, int(row)) for row in rows], str), "rent": rent[rows]}
    for market in MARKETS:
        own = sums[f"{market}_hours"][rows]
        mean = sums[f"{market}_shadow_price"][rows] / np.where(own > 0, own, np.nan)
        table |= {f"{market}_rent": sums[f"{market}_rent"][rows], f"{market}_hours": own}
        table[f"{market}_shadow_price"] = mean
    return table


def _market(
    stage: Stage,
    prices: ShadowPrices,
    hours: Floats,
    deployed: Deployed,
    scheduled: Columns | None = None,
) -> Columns:
    """Sums by branch, then link. Rent is on the change from what was `scheduled`, if given."""
    flow, sent = (stage[n] - (scheduled[n] if scheduled else 0) for n in ("flow", "link_p"))
    rent, kept = prices.rent(flow, hours), np.zeros(flow.shape, bool)
    for change, own in deployed:
        rent += own.rent(change, hours)
        kept |= _marked(own, own.binding())
    at_limit = limits.full(stage.grid, stage["flow"])
    cells = prices.binding()
    below = _marked(prices, cells) & ~at_limit
    secured = _marked(prices, cells[cells[:, 3] != INTACT]) & below
    value, link_full, link_binds = _links(stage)
    link_kept, none = link_binds & ~link_full & ("link_deployed" in stage), np.zeros_like(link_full)
    marks = {
        "hours": (below | (at_limit & (stage.grid.branches.limit > 0)), link_binds),
        "contingency_hours": (secured, none),
        "deployment_hours": (below & ~secured & kept, link_kept),
        "pricing_run_hours": (below & ~secured & ~kept, none),
    }
    shadow = prices.by_branch(hours @ prices.price), hours @ (abs(value) * link_binds)
    return {name: hours @ np.hstack(parts) for name, parts in marks.items()} | {
        "rent": np.r_[rent, hours @ (value * sent * link_binds)],
        "shadow_price": np.concatenate(shadow),
    }


def _how(sums: Columns, row: int) -> str:
    held = {words: sums[name][row] for name, words in _HELD_BACK.items()}
    own = sums["day_ahead_hours"][row] + sums["real_time_hours"][row] - sum(held.values())
    return " and ".join(
        words for words, hours in ({"at its limit": own} | held).items() if hours > 1e-6
    )


def _priced(stage: Stage, others: list[Ints]) -> ShadowPrices:
    grid, flows, lmp = stage.grid, stage["flow"], stage["lmp"]
    cells = [_full_cells(grid, flows), limits.after_contingencies(grid, flows, lmp), *others]
    return shadow_prices(grid, lmp, np.vstack(cells))


def _full_cells(grid: Grid, flows: Floats) -> Ints:
    return limits.cells_of(flows, limits.full(grid, flows))


def _day_ahead_prices(day: DayArrays, deployed: Deployed) -> ShadowPrices:
    """Extended prices come from a relaxation, whose flows are not stored and may bind elsewhere."""
    market, cells = day.day_ahead, [prices.binding() for _, prices in deployed]
    found = _priced(market, cells)
    if day.settings.day_ahead.pricing != "extended":
        return found
    others = (
        limits.suspected(market.grid, market["lmp"]) & found.unexplained(market["lmp"])[:, None]
    )
    return _priced(market, [*cells, limits.cells_of(market["flow"], others)])


def _marked(prices: ShadowPrices, cells: Ints) -> Bools:
    marked = np.zeros((len(prices.price), len(prices.grid.branches.names)), bool)
    marked[cells[:, 0], cells[:, 1]] = True
    return marked


def _deployments(day: DayArrays) -> Iterator[tuple[Floats, Floats]]:
    """Of each that parts prices: its price at each bus, and the flows that it adds."""
    ahead, grid = day.day_ahead, day.day_ahead.grid
    names = ("option_congestion", "inner_congestion", "reserve_congestion")
    if not any(name in ahead and abs(ahead[name]).max() > 1e-6 for name in names):
        return
    market, links = day.stored.day_ahead, grid.links
    sellers = grid.resource_bus[grid.resources.get_indexer(pd.Index(market["seller"].values))]
    members = grid.members.get_indexer(pd.Index(market["member"].values))
    bus = np.r_[sellers, np.r_[grid.generators.bus, grid.loads.bus][members]]
    each = list(option_deployments(market)) if "option_sold" in ahead else []
    if "reserve_sold" in ahead:
        each += extremes(market, "reserve", ahead["reserve_sold"])
    for price, called, imbalance, sent in each:
        moved = np.hstack([called, imbalance, -sent, sent])
        yield price, grid.topology.flows(grid.by_bus(moved, np.r_[bus, links.bus0, links.bus1]))


def _links(stage: Stage) -> tuple[Floats, Bools, Bools]:
    """(time, link): the worth of a MW more, whether it is full, and whether it binds at all.

    A link that is idle at a bound of zero is neither.
    """
    links, sent, lmp = stage.grid.links, stage["link_p"], stage["lmp"]
    value = lmp[:, links.bus1] * links.efficiency - lmp[:, links.bus0] - links.cost
    forward, back = links.p_max > 0, links.p_min < 0
    full = ((sent >= links.p_max - MW) & forward) | ((sent <= links.p_min + MW) & back)
    return value, full, full | ((value > _CENT) & forward) | ((value < -_CENT) & back)


def _settled(day: DayArrays, item: str) -> float:
    return float(day.settlement["cash"][:, day.settlement.labels("item").index(item)].sum())

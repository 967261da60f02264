"""The uncertain generators and loads that a product hedges, alone or in pools."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.errors import InputError, listed
from flexplugin.grid.grid import Grid
from flexplugin.inputs.forecasts.pools import PoolLevels
from flexplugin.model.market.variables import dataset
from flexplugin.products.parts.arguments import aligned, as_array, as_names

_TOLERANCE = 1e-4  # MW


@dataclass(frozen=True)
class Members:
    """The generators, or the loads, among the buyers."""

    index: Ints  # in the grid
    buyer: Ints
    share: Floats  # (time, member): its part of its buyer's deviation
    base: Floats  # (time, member): its net output when its buyer's is zero

    def output(self, net: Any) -> Any:
        """Each member's net output, given each buyer's (time, buyer) as numbers or expressions."""
        return net[:, self.buyer] * self.share + self.base


@dataclass(frozen=True)
class Buyers:
    names: pd.Index
    levels: Floats  # (time, level, buyer): net output, so a load is negative
    probability: Floats  # (time, level)
    central: Floats  # (time, buyer): net output as the grid has it
    traded: Bools  # (time, 1); later steps only look ahead
    generators: Members
    loads: Members

    @property
    def mean(self) -> Floats:
        return (self.levels * self.probability[:, :, None]).sum(axis=1)

    @property
    def chance_up(self) -> Floats:
        """(time, tier, 1): the probability that output falls below a tier."""
        return self.probability.cumsum(axis=1)[:, :-1, None]

    def bounded(self, given: Grid, grid: Grid, least: Floats, most: Floats) -> Grid:
        """The grid with its buying generators able to run up to `most` of their buyers' output."""
        units, index = grid.generators, self.generators.index
        p_min, p_max = grid.full(units.p_min).copy(), grid.full(units.p_max).copy()
        low, high = (self.generators.output(net).clip(0) for net in (least, most))
        low = np.where(units.must_take[index], low, np.minimum(p_min[:, index], low))
        # Where another product has set bounds already, both hold, whichever came first.
        bound = (units.uncertain & ~given.generators.uncertain)[index]
        p_min[:, index] = np.where(bound & units.must_take[index], p_min[:, index].clip(low), low)
        p_max[:, index] = np.where(bound, np.minimum(p_max[:, index], high), high)
        uncertain = units.uncertain.copy()
        uncertain[index] = True
        return grid.with_generators(p_min=p_min, p_max=p_max, uncertain=uncertain)

    def member_names(self, grid: Grid) -> pd.Index:
        loads = len(grid.generators.names) + self.loads.index
        return grid.members[np.concatenate([self.generators.index, loads])]

    def report(self, grid: Grid) -> xr.Dataset:
        members, names = (self.generators, self.loads), self.member_names(grid)
        levels = np.arange(1, self.levels.shape[1] + 1)
        return dataset(
            {"time": grid.times, "level": levels, "buyer": self.names, "member": names},
            levels=self.levels,
            probability=self.probability,
            member_share=np.hstack([part.share for part in members]),
            member_buyer=self.names.to_numpy()[np.concatenate([part.buyer for part in members])],
        )


@dataclass(frozen=True)
class BuyerSpec:
    """Buyers as a user states them."""

    levels: xr.DataArray | PoolLevels
    probabilities: Any
    members: Mapping[str, Sequence[str]] | None
    shares: Any

    def resolve(self, grid: Grid) -> Buyers:
        if isinstance(self.levels, PoolLevels):
            return _from_pools(self.levels, grid)
        given = as_array(self.levels, "levels", "level")
        if given.sizes.get("level", 0) < 2 or not len(given.indexes.get("name", [])):
            raise InputError(
                "levels must be a DataArray with dimensions (snapshot, level, name), "
                "at least two levels, and the buyers as names."
            )
        names, count = pd.Index(given.indexes["name"], dtype=object), given.sizes["level"]
        axes = {"snapshot": grid.times, "level": range(count)}
        levels = aligned(given, "levels", "level", axes | {"name": names})
        chances = np.full(count, 1 / count) if self.probabilities is None else self.probabilities
        probability = aligned(chances, "probabilities", "level", axes)
        if (probability < 0).any() or not np.allclose(probability.sum(axis=1), 1, atol=1e-6):
            raise InputError("probabilities must be 0 or more, and add up to 1.")
        table = _member_table(grid, names, {} if self.members is None else self.members)
        traded = np.ones((len(grid.times), 1), dtype=bool)
        return _buyers(grid, names, levels, probability, traded, table, self._shares(grid, table))

    def _shares(self, grid: Grid, table: pd.DataFrame) -> Floats:
        """As given, or else by each member's value in the network, or else evenly."""
        size = abs(_central(grid, table))
        if self.shares is not None:
            axes = {"snapshot": grid.times, "name": table["name"]}
            given = aligned(self.shares, "shares", "name", axes, partial=True)
            if (given < 0).any():
                raise InputError("shares may not be negative.")
            pool = table["pool"].to_numpy()
            stated = np.isin(pool, pool[~np.isnan(given).all(axis=0)])
            size = np.where(stated, np.nan_to_num(given), size)
        total = pd.DataFrame(size.T).groupby(table["pool"].to_numpy()).transform
        size = np.where(total("sum").to_numpy().T > 0, size, 1.0)
        return (
            size / pd.DataFrame(size.T).groupby(table["pool"].to_numpy()).transform("sum").T.values
        )


def _member_table(
    grid: Grid, names: pd.Index, members: Mapping[str, Sequence[str]]
) -> pd.DataFrame:
    if not isinstance(members, Mapping):
        raise InputError("members must map each pool's name to a list of generators and loads.")
    members = {pool: as_names(given, "members") for pool, given in members.items()}
    if unknown := [pool for pool in members if pool not in names or not len(members[pool])]:
        raise InputError(f"members: pool {listed(unknown)} needs both levels and members.")
    rows = [(name, pool) for pool in names for name in members.get(pool, [pool])]
    table = pd.DataFrame(rows, columns=["name", "pool"], dtype=object)
    generator, load = (
        table["name"].isin(grid.generators.names),
        table["name"].isin(grid.loads.names),
    )
    for wrong, cause in (
        (~generator & ~load, "is not an active generator or load, nor a pool in members="),
        (generator & load, "names both a generator and a load; rename one"),
        (table["name"].duplicated(), "is in more than one pool"),
    ):
        if wrong.any():
            raise InputError(f"Buyer {listed(table['name'][wrong])} {cause}.")
    return table.assign(component=np.where(generator, "Generator", "Load"))


def _from_pools(pools: PoolLevels, grid: Grid) -> Buyers:
    """Levels for the first hours alone. In the later ones, each buyer is as the grid has it."""
    steps, hours, table = len(grid.times), len(pools.times), pools.members
    buyer = pools.pools.get_indexer(table["pool"])
    central = np.array([np.bincount(buyer, row, len(pools.pools)) for row in _central(grid, table)])
    levels = np.repeat(central[:, None], len(pools.probabilities), axis=1)
    levels[:hours] = pools.levels
    shares = pools.shares[np.minimum(np.arange(steps), hours - 1)]
    probability = np.tile(pools.probabilities, (steps, 1))
    traded = np.arange(steps)[:, None] < hours
    return _buyers(grid, pools.pools, levels, probability, traded, table, shares)


def _positions(grid: Grid, table: pd.DataFrame) -> tuple[Bools, Ints, Ints]:
    generator = (table["component"] == "Generator").to_numpy(dtype=bool)
    return (
        generator,
        grid.generators.names.get_indexer(table["name"][generator]),
        grid.loads.names.get_indexer(table["name"][~generator]),
    )


def _central(grid: Grid, table: pd.DataFrame) -> Floats:
    generator, generators, loads = _positions(grid, table)
    central = np.empty((len(grid.times), len(table)))
    central[:, generator] = grid.generators.p_max[:, generators]
    central[:, ~generator] = -grid.loads.p[:, loads]
    return central


def _without_crumbs(shares: Floats, buyer: Ints) -> Floats:
    """Shares too small for a solver to tell from zero go to the rest of their pool."""
    crumbs = np.where(shares < 1e-7, shares, 0)
    lost = np.array([np.bincount(buyer, row) for row in crumbs])
    return (shares - crumbs) / (1 - lost[:, buyer])


def _buyers(
    grid: Grid,
    names: pd.Index,
    levels: Floats,
    probability: Floats,
    traded: Bools,
    table: pd.DataFrame,
    shares: Floats,
) -> Buyers:
    buyer, central = names.get_indexer(table["pool"]), _central(grid, table)
    total = np.array([np.bincount(buyer, row, len(names)) for row in central])
    generator, *positions = _positions(grid, table)

    def sharing(shares: Floats) -> Buyers:
        base = central - shares * total[:, buyer]
        generators, loads = (
            Members(index, buyer[which], shares[:, which], base[:, which])
            for index, which in zip(positions, (generator, ~generator), strict=True)
        )
        return Buyers(names, levels, probability, total, traded, generators, loads)

    # The shares are checked as given: others' crumbs can take a member just past zero.
    _check(grid, sharing(shares))
    return sharing(_without_crumbs(shares, buyer))


def _check(grid: Grid, buyers: Buyers) -> None:
    units, index, levels = grid.generators, buyers.generators.index, buyers.levels
    curved = np.bincount(grid.curves.unit, minlength=len(units.names)) > 1
    loads = buyers.loads
    supplying = (loads.output(levels[:, -1]) > _TOLERANCE) & (grid.loads.p[:, loads.index] >= 0)
    for names, wrong, cause in (
        (buyers.names, np.diff(levels, axis=1).min(axis=1) < -_TOLERANCE, "its levels must ascend"),
        (units.names[index], units.committable[index], "a buyer may not be committable"),
        (units.names[index], curved[index], "a buyer may not have a cost_curve with kinks"),
        (
            units.names[index],
            buyers.generators.output(levels[:, 0]) < -_TOLERANCE,
            "its output would be negative at the lowest level",
        ),
        (
            grid.loads.names[loads.index],
            supplying,
            "levels are net output, so a load's must be negative, and ascend towards zero",
        ),
    ):
        if wrong.any():
            raise InputError(f"Buyer {listed(names[np.atleast_2d(wrong).any(axis=0)])}: {cause}.")

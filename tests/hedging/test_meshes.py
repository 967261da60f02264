"""Rights on seeded random meshes, against PyPSA's shift factors and the adequacy theorem."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from scipy.optimize import linprog
from small import OFF, clear, hours, near, strict

import flexplugin as fp

pytestmark = strict
STEPS = 4


def mesh(rng, size=6):
    """A ring with chords, one of them a transformer. Costs move, so that congestion turns."""
    n = pypsa.Network(ignore_standard_types=True)
    n.set_snapshots(hours(STEPS))
    buses = [f"b{number}" for number in rng.permutation(size)]
    n.add("Bus", buses)
    chords = [rng.choice(buses, 2, replace=False) for _ in range(size // 2)]
    bus0, bus1 = np.array([*zip(buses, np.roll(buses, 1), strict=True), *chords]).T
    lines = [f"l{number}" for number in range(len(bus0))]

    def series(low, high, names):
        return pd.DataFrame(rng.uniform(low, high, (STEPS, len(names))), n.snapshots, names)

    x, s_nom = rng.uniform(0.05, 0.3, len(lines)), rng.uniform(10, 40, len(lines))
    n.add("Line", lines, bus0=bus0, bus1=bus1, x=x, s_nom=s_nom, s_max_pu=series(0.95, 1, lines))
    n.add("Transformer", "t", bus0=buses[0], bus1=buses[2], x=3, s_nom=25)
    n.add("Load", buses, bus=buses, p_set=series(20, 60, buses))
    units = [f"unit {bus}" for bus in buses]
    n.add("Generator", units, bus=buses, p_nom=150, marginal_cost=series(10, 90, units))
    n.add("Generator", "block", bus=buses[1], p_nom=60, p_min_pu=0.6, marginal_cost=30, **OFF)
    return n


def random_bids(rng, n, count=30):
    ends = np.array([rng.choice(n.buses.index, 2, replace=False) for _ in range(count)])
    columns = {
        "holder": "fund",
        "source": ends[:, 0],
        "sink": ends[:, 1],
        "mw": rng.uniform(5, 80, count),
        "kind": rng.choice(["obligation", "option"], count),
        "price": rng.uniform(-2, 10, count),
    }
    return pd.DataFrame(columns)


def dense_usage(n, table):
    """(forward branches, then backward; right), from PyPSA's own shift factors."""
    n.determine_network_topology()
    (island,) = n.sub_networks.obj
    island.calculate_PTDF()
    factors = pd.DataFrame(island.PTDF, island.branches_i().get_level_values(1), island.buses_o)
    factors = factors.loc[[*n.lines.index, "t"]]
    flow = factors[table.source].to_numpy() - factors[table.sink].to_numpy()
    used = np.vstack([flow, -flow])
    return np.where(table.kind == "option", used.clip(0), used)


def test_loading_agrees_with_pypsas_shift_factors():
    rng = np.random.default_rng(0)
    n = mesh(rng, 8)
    table = random_bids(rng, n, 300)  # more than are solved at once
    loading = fp.CongestionRights(n, table).loading()
    near([*loading.forward, *loading.backward], dense_usage(n, table) @ table.mw, 1e-7)


@pytest.mark.slow
def test_the_auction_is_optimal_and_its_prices_clear_it():
    rng = np.random.default_rng(0)
    n = mesh(rng, 90)  # more limits are exceeded than enter the LP in one round
    bids = random_bids(rng, n, 120)
    unsold = fp.CongestionRights(n)
    auction = unsold.auction(bids)
    awards, revenue = auction.awards, auction.revenue
    limit = np.tile([*(n.lines.s_nom * n.lines_t.s_max_pu.min()), 25], 2)
    best = linprog(-bids.price, dense_usage(n, bids), limit, bounds=[(0, mw) for mw in bids.mw])
    near(bids.price @ awards.mw, -best.fun)
    near(revenue, -best.ineqlin.marginals @ limit)
    gain = bids.price - awards.price
    near(gain * awards.mw, gain.clip(lower=0) * bids.mw)  # each gets what it wants at that price
    assert unsold.with_rights(awards).feasible


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_feasible_rights_never_pay_more_than_the_rent(seed):
    rng = np.random.default_rng(seed)
    n = mesh(rng)
    market, bids = clear(n), random_bids(rng, n)
    unsold = fp.CongestionRights(n)
    asked = unsold.with_rights(bids)
    prices = market.lmp.to_pandas()
    output = market.p.to_pandas().T.groupby(n.generators.bus).sum().T
    rent = (prices * (n.loads_t.p_set - output)).sum(axis=1)
    assert rent.min() > 1

    # Bidders who know an hour's prices find the feasible rights that pay most in it.
    foresight = asked.payout(market) / bids.mw
    held = [asked.derated().table]
    held += [unsold.auction(bids.assign(price=worth)).awards for worth in foresight.to_numpy()]
    taken = []
    for table in held:
        rights = unsold.with_rights(table)
        assert rights.feasible
        spread = prices[table.sink].to_numpy() - prices[table.source].to_numpy()
        payout = np.where(table.kind == "option", spread.clip(0), spread) @ table.mw
        assert (payout <= rent + 1e-3).all()
        near(rights.adequacy(market).surplus, rent - payout, 1e-3)
        taken.append((payout / rent).max())
    assert max(taken) > 0.9  # so the bound is tested where it is tight


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_derated_rights_are_funded_after_lines_are_lost(seed):
    rng = np.random.default_rng(seed)
    n = mesh(rng)
    unsold = fp.CongestionRights(n)
    held = unsold.with_rights(unsold.auction(random_bids(rng, n)).awards)
    lost = rng.choice(n.lines.index, 4, replace=False)
    cut = held.derated(lost)
    n.remove("Line", lost)
    assert cut.table.mw.sum() < held.table.mw.sum()
    assert fp.CongestionRights(n, cut.table).feasible
    assert not cut.with_rights(cut.table.assign(mw=cut.table.mw * 1.001)).feasible
    assert cut.adequacy(clear(n)).surplus.min() > -1e-3

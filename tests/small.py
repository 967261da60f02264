"""Small networks, the two hosts, and a real-time replay that shares no code with the product."""

import json
import logging

import numpy as np
import pandas as pd
import pypsa
import pytest
import xarray as xr
from scipy.optimize import Bounds, LinearConstraint, milp

import flexplugin as fp

for library in ("pypsa", "linopy"):
    logging.getLogger(library).setLevel(logging.ERROR)

# A warning that our own code raises or causes fails the test; the libraries' own do not.
strict = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning",
    "ignore::FutureWarning",
    "error::RuntimeWarning",
    "error:::flexplugin",
)
OFF = {"committable": True, "up_time_before": 0}


def hours(count, step="h"):
    return pd.date_range("2030-01-01", periods=count, freq=step, name="snapshot")


def one_bus(load, step="h", **generators):
    """A load by snapshot, and generators of 100 MW unless they say otherwise."""
    load = np.atleast_1d(load).astype(float)
    n = pypsa.Network(ignore_standard_types=True)
    n.set_snapshots(hours(len(load), step))
    n.add("Bus", "bus")
    n.add("Load", "load", bus="bus", p_set=pd.Series(load, n.snapshots))
    for name, attributes in generators.items():
        add(n, name, **attributes)
    return n


def two_buses(load, rating, **generators):
    """The same, with a line from the bus 'far'."""
    n = one_bus(load)
    n.add("Bus", "far")
    n.add("Line", "line", bus0="far", bus1="bus", x=0.1, s_nom=rating)
    for name, attributes in generators.items():
        add(n, name, **attributes)
    return n


def add(n, name, kind="Generator", **attributes):
    by_time = {k: pd.Series(v, n.snapshots) for k, v in attributes.items() if isinstance(v, list)}
    n.add(kind, name, **{"bus": "bus", "p_nom": 100} | attributes | by_time)


def unit(cost, p_nom=100, **attributes):
    return {"marginal_cost": cost, "p_nom": p_nom} | attributes


def battery(p_nom, energy, max_hours=4, **attributes):
    sizes = {"p_nom": p_nom, "max_hours": max_hours, "state_of_charge_initial": energy}
    return {"kind": "StorageUnit"} | sizes | attributes


def ramp(per_unit):
    return {"ramp_limit_up": per_unit, "ramp_limit_down": per_unit}


def levels(**buyers):
    """Each buyer's levels: one list for all snapshots, or one list for each."""
    values = np.stack(np.broadcast_arrays(*buyers.values()), axis=-1).astype(float)
    dims = ("snapshot", "level", "name")[-values.ndim :]
    return xr.DataArray(values, {"name": list(buyers)}, dims)


def clear(n, *products, **settings):
    return fp.clear(n, *products, solver={"gap": 0}, **settings)


def optimize(n, **arguments):
    options = {"mip_rel_gap": 0, "output_flag": False, "threads": 1}
    ending = n.optimize(
        solver_options=options, io_api="direct", include_objective_constant=False, **arguments
    )
    assert ending == ("ok", "optimal")
    return n


def extended(n, *products, **arguments):
    """The awards in PyPSA's own model, which is solved in place."""
    return fp.awards(optimize(n, extra_functionality=fp.extend(*products), **arguments))


both_hosts = pytest.mark.parametrize("solve", [clear, extended])


def near(values, expected, tolerance=1e-4):
    """Compare, ignoring dimensions of length one."""
    np.testing.assert_allclose(
        np.squeeze(values).astype(float), np.squeeze(expected), atol=tolerance, rtol=0
    )


def random_network(seed, commitment=True, steps=4):
    """Two meshed islands joined by links, with every supported kind of component."""
    rng, n = np.random.default_rng(seed), pypsa.Network()
    n.set_snapshots(hours(steps))
    for column in ("objective", "stores"):
        n.snapshot_weightings[column] = rng.choice([0.5, 1, 2], steps)
    buses = [f"b{number}" for number in rng.permutation(7)]
    n.add("Bus", buses, v_nom=[380] * 4 + [110] * 3)
    _random_branches(n, rng, buses)

    def series(low, high, names):
        return pd.DataFrame(rng.uniform(low, high, (steps, len(names))), n.snapshots, names)

    n.add("Load", buses, bus=buses, p_set=series(10, 60, buses), active=[False] + [True] * 6)
    dear = [f"peaker {bus}" for bus in buses]
    n.add("Generator", dear, bus=buses, p_nom=100, marginal_cost=series(100, 200, dear))
    wind = ["wind z", "wind a"]
    n.add("Generator", wind, bus=buses[1::4], p_nom=80, p_max_pu=series(0.4, 1, wind))
    n.add("Generator", "retired", bus=buses[0], p_nom=500, active=False)
    _random_units(n, rng, buses, commitment)
    stores = ["store z", "store a"]
    n.add(
        "StorageUnit",
        stores,
        bus=rng.choice(buses, 2),
        p_nom=20,
        max_hours=2,
        state_of_charge_initial=15,
        cyclic_state_of_charge=[True, False],
        efficiency_store=0.9,
        efficiency_dispatch=series(0.8, 1, stores),
        standing_loss=0.03,
        inflow=series(0, 12, stores),
        marginal_cost=[1, 2],
        marginal_cost_storage=0.1,
        spill_cost=0.5,
    )
    return n


def _random_branches(n, rng, buses):
    def ends(*pairs):
        return {f"bus{end}": [buses[pair[end]] for pair in pairs] for end in (0, 1)}

    plain = ends((0, 1), (1, 2), (2, 0), (5, 6), (6, 5), (1, 3))
    x, s_nom = rng.uniform(5, 30, 6), rng.uniform(15, 50, 6)
    n.add("Line", list("zyxwvu"), **plain, x=x, s_nom=s_nom, active=[True] * 5 + [False])
    kind = "Al/St 240/40 4-bundle 380.0"
    n.add("Line", ["typed"], **ends((2, 3)), type=kind, length=90, num_parallel=2, s_nom=40)
    x, tap = rng.uniform(0.005, 0.02, 2), [1, 1.1]
    n.add("Transformer", ["z", "t"], **ends((0, 4), (3, 4)), x=x, s_nom=40, tap_ratio=tap)
    links = {"p_nom": 25, "p_min_pu": [-1, 0], "efficiency": [1, 0.9], "marginal_cost": [0, 2]}
    n.add("Link", ["two-way", "lossy"], **ends((0, 5), (6, 2)), **links)


def _random_units(n, rng, buses, commitment):
    count = 5
    on = rng.random(count) < 0.5 if commitment else np.ones(count, dtype=bool)
    operation = {
        "committable": True,
        "p_min_pu": 0.2,
        "start_up_cost": rng.uniform(0, 900, count),
        "shut_down_cost": rng.uniform(0, 100, count),
        "stand_by_cost": rng.uniform(0, 600, count),
        "min_up_time": rng.integers(0, 4, count),
        "min_down_time": rng.integers(0, 4, count),
        "up_time_before": on * rng.integers(1, 3, count),
        "down_time_before": ~on * rng.integers(1, 3, count),
        "ramp_limit_start_up": rng.uniform(0.2, 0.5, count),
        "ramp_limit_shut_down": rng.uniform(0.2, 0.5, count),
    }
    n.add(
        "Generator",
        [f"unit {number}" for number in rng.permutation(count)],
        bus=rng.choice(buses, count),
        p_nom=60,
        p_init=np.where(on, 20, np.nan),
        marginal_cost=rng.uniform(10, 90, count),
        **ramp(rng.uniform(0.3, 0.6, count)),
        **operation if commitment else {},
    )


def without_inactive(n):
    """For PyPSA 1.2.4, which fails on inactive units and closes loops through inactive lines."""
    for kind in ("Generator", "Load", "Line"):
        n.remove(kind, n.components[kind].static.query("not active").index)
    return n


class Model:
    """A mixed-integer program, one scalar at a time. A row is a list of (factor, variable)."""

    def __init__(self):
        self.columns, self.rows = [], []

    def variable(self, lower=0, upper=np.inf, cost=0, whole=False):
        self.columns.append((lower, upper, cost, whole))
        return len(self.columns) - 1

    def row(self, terms, lower=-np.inf, upper=np.inf):
        self.rows.append((terms, lower, upper))

    def minimum(self):
        lower, upper, cost, whole = np.array(self.columns, dtype=float).T
        matrix = np.zeros((len(self.rows), len(cost)))
        for number, (terms, *_) in enumerate(self.rows):
            for factor, variable in terms:
                matrix[number, variable] += factor
        rows = LinearConstraint(matrix, *np.array([row[1:] for row in self.rows]).T)
        found = milp(
            cost,
            constraints=rows,
            integrality=whole,
            bounds=Bounds(lower, upper),
            options={"mip_rel_gap": 0},
        )
        assert found.success, found.message
        return found.fun


def replay(n, market, outcomes, probabilities=None, shed_cost=2000):
    """The expected real-time cost of a day-ahead solution, if all hours fall on the same level.

    Slow units keep their status, a unit stays within one ramp of its schedule, and a surplus is
    spilled for nothing.
    """
    costs = [
        _RealTime(n, market, outcomes.isel(level=level), shed_cost).minimum()
        for level in range(outcomes.sizes["level"])
    ]
    return np.average(costs, weights=probabilities)


class _RealTime(Model):
    def __init__(self, n, market, outcome, shed_cost):
        super().__init__()
        self.n, self.market, self.steps = n, market, range(len(n.snapshots))
        self.actual = {
            name: np.broadcast_to(outcome.sel(name=name), len(n.snapshots))
            for name in outcome["name"].values
        }
        self.into = {(step, bus): [] for step in self.steps for bus in n.buses.index}
        for generator in n.generators.itertuples():
            self.generator(generator)
        for store in n.storage_units.itertuples():
            self.storage(store)
        for step in self.steps:
            self.lines(step)
        demand = n.get_switchable_as_dense("Load", "p_set")
        for name, bus in n.loads.bus.items():
            for step, mw in enumerate(-self.actual[name] if name in self.actual else demand[name]):
                shed = self.variable(0, mw, shed_cost)
                self.into[step, bus] += [(-1, self.variable(mw, mw)), (1, shed)]
        for terms in self.into.values():
            self.row(terms, lower=0)

    def generator(self, g):
        was_on = self.variable(*[float(g.up_time_before > 0)] * 2)
        planned = self.market.sel(generator=g.Index)
        for step, (mw, status) in enumerate(zip(planned.p.data, planned.status.data, strict=True)):
            fast = getattr(g, "start_time", np.inf) <= 1
            on = self.variable(0, 1, whole=True) if fast else self.variable(status, status)
            most = self.actual[g.Index][step] if g.Index in self.actual else g.p_nom
            p, cost = self.variable(), self.variable(-np.inf, cost=1)
            self.row([(1, p), (-most, on)], upper=0)
            self.row([(1, p), (-g.p_min_pu * g.p_nom, on)], lower=0)
            for slope, intercept in _cost_lines(g):
                self.row([(1, cost), (-slope, p), (-intercept, on)], lower=0)
            self.row([(1, self.variable(cost=g.start_up_cost)), (-1, on), (1, was_on)], lower=0)
            if np.isfinite(g.ramp_limit_up):
                self.row([(1, p)], mw - g.ramp_limit_down * g.p_nom, mw + g.ramp_limit_up * g.p_nom)
            self.into[step, g.bus].append((1, p))
            was_on = on

    def storage(self, s):
        before = self.variable(s.state_of_charge_initial, s.state_of_charge_initial)
        for step in self.steps:
            out, back = self.variable(0, s.p_nom, s.marginal_cost), self.variable(0, s.p_nom)
            after = self.variable(0, s.p_nom * s.max_hours)
            used = [(1 / s.efficiency_dispatch, out), (-s.efficiency_store, back)]
            self.row([(1, after), (-1, before), *used], 0, 0)
            self.into[step, s.bus] += [(1, out), (-1, back)]
            before = after

    def lines(self, step):
        angle = {bus: self.variable(-np.inf) for bus in self.n.buses.index}
        for line in self.n.lines.itertuples():
            flow = self.variable(-line.s_nom, line.s_nom)
            self.row([(line.x, flow), (-1, angle[line.bus0]), (1, angle[line.bus1])], 0, 0)
            self.into[step, line.bus0].append((-1, flow))
            self.into[step, line.bus1].append((1, flow))


def _cost_lines(generator):
    curve = getattr(generator, "cost_curve", "")
    if not (isinstance(curve, str) and curve):
        return [(generator.marginal_cost, generator.stand_by_cost)]
    mw, cost = np.array(json.loads(curve)).T
    slopes = np.diff(cost) / np.diff(mw)
    return zip(slopes, cost[1:] - slopes * mw[1:], strict=True)

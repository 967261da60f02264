"""Small synthetic studies, each drawn from a seed, with awkward mixtures of what is supported."""

import json
from itertools import pairwise

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

import flexplugin as fp
from flexplugin.simulation.checking.supply import unsupplied

# Local days: an ordinary one, then those on which the clocks go forward and back.
DAYS = {
    "America/Chicago": ("2030-07-01", "2030-03-10", "2030-11-03"),
    "Europe/Berlin": ("2030-01-15", "2030-03-31", "2030-10-27"),
    "Australia/Adelaide": ("2030-06-01", "2030-10-06", "2030-04-07"),  # half an hour off UTC
    "America/Santiago": ("2030-02-01", "2030-09-08", "2030-04-06"),  # it changes at midnight
}
# By the minutes of a real-time step, the most hours of data that are cheap to run.
HOURS = {5: 4, 10: 4, 12: 4, 15: 5, 20: 5, 30: 6, 60: 7}


class Margin(fp.Product):
    """Room both ways for a share of the net load, in every stage."""

    stages = ("day_ahead", "commitment", "dispatch")

    def __init__(self, share):
        self.share = share

    def define(self, model, headroom):
        given = model.parameters
        axes = [given.net_load.indexes["snapshot"], given.indexes["sellers"].rename("name")]
        held = model.add_variables(0, coords=axes, name="margin_held")
        short = model.add_variables(0, coords=axes[:1], name="margin_short")
        model.add_constraints(held.sum("name") + short >= self.share * given.net_load, name="need")
        for direction in ("up", "down"):
            headroom.claim(direction, held, response_time=0.25)
        return 200 * short * given.hours


def random_study(seed):
    return _Draw(seed).study()


class _Draw:
    def __init__(self, seed):
        self.seed, self.rng = seed, np.random.default_rng(seed)
        self.n, self.zone = pypsa.Network(ignore_standard_types=True), self.pick(*DAYS)
        self.minutes = self.pick(5, 5, 10, 12, 15, 15, 20, 30, 60, 60, 60)
        self.per_hour = self.pick(1, 1, 2, 4)  # snapshots, in which PyPSA counts ramps and times

    def study(self):
        days = self.calendar()
        self.grid()
        peak = self.loads()
        for number in range(self.pick(2, 3, 4, 5)):
            self.thermal(f"unit {number}", peak * self.between(0.2, 0.7))
        for number in range(self.pick(0, 1, 1, 2)):
            self.storage(f"store {number}", peak * self.between(0.05, 0.3))
        series = [self.series("Load", self.n.loads.p_set, 0.75, 0.12), *self.wind(peak)]
        if unsupplied(self.n, ()):  # load that nothing could ever serve is bad input
            for load, bus in self.n.loads.bus.items():
                self.n.add("Generator", f"diesel at {load}", bus=bus, p_nom=30, marginal_cost=200)
        cases = ["perfect", "bau", self.pick("reserve", "fa"), *self.variants()]
        keys = {"timezone": self.zone, "days": days, "seed": self.seed} | self.market(peak)
        return fp.Study(self.n, name=f"synthetic {self.seed}", series=series, cases=cases, **keys)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def between(self, low, high):
        return round(self.rng.uniform(low, high), 3)

    def chance(self, probability):
        return bool(self.rng.random() < probability)

    def some(self, probability, **keys):
        return keys if self.chance(probability) else {}

    def bus(self):
        return self.pick(*self.n.buses.index)

    def spell(self, usual, during):
        """A series that has another value for a run of snapshots."""
        values = pd.Series(float(usual), self.n.snapshots)
        first = self.rng.integers(len(values))
        values.iloc[first : first + self.rng.integers(1, 4 * self.per_hour + 1)] = during
        return values

    def calendar(self):
        """Sets the snapshots. Hours before midnight are none, a warm-up or a day of the run."""
        day, before = pd.Timestamp(self.pick(*DAYS[self.zone])), self.pick(0, 0, 0, 1, 2)
        whole = self.minutes == 60 and self.chance(0.15)
        after = 26 if whole else max(HOURS[self.minutes] - before, 4)
        if self.zone == "America/Santiago" and day.month == 4 and not whole:
            day += pd.Timedelta("1D")  # the repeated hour ends its day
        midnight = day.tz_localize(self.zone, nonexistent="shift_forward").tz_convert(None)
        first, count = midnight - pd.Timedelta(hours=before), before + after
        self.hours = pd.date_range(first, periods=count, freq="h")
        step = pd.Timedelta("1h") / self.per_hour
        self.n.set_snapshots(pd.date_range(first, periods=count * self.per_hour, freq=step))
        self.n.snapshot_weightings = self.n.snapshot_weightings / self.per_hour
        eve = [day - pd.Timedelta("1D")] if before and self.chance(0.3) else []
        return [str(each.date()) for each in (*eve, day)]

    def grid(self):
        """Islands that are trees with some loops. Links join some, or run beside the lines."""
        n, sizes = self.n, self.pick([1], [2], [3], [4], [5], [3, 1], [3, 2], [2, 2, 1])
        for island, size in enumerate(sizes):
            buses = [f"bus {island}.{number}" for number in range(size)]
            n.add("Bus", buses, zone=[self.pick("east", "west") for _ in buses])
            ends = [(self.pick(*buses[:k]), buses[k]) for k in range(1, size)]
            ends += [self.rng.choice(buses, 2, replace=False) for _ in range(size // 2 + size // 5)]
            if ends:
                names = [f"line {island}.{number}" for number in range(len(ends))]
                x, s_nom = self.rng.uniform([0.05, 20], [0.3, 250], (len(ends), 2)).T
                bus0, bus1 = np.array(ends).T
                n.add("Line", names, bus0=bus0, bus1=bus1, x=x, s_nom=s_nom)
        pairs = list(pairwise(f"bus {island}.0" for island in range(len(sizes))))
        pairs += [("bus 0.0", f"bus 0.{sizes[0] - 1}")] * (sizes[0] > 1 and self.chance(0.3))
        for number, (bus0, bus1) in enumerate(pairs):
            if self.chance(0.8):
                lossy = {"efficiency": 0.95, "marginal_cost": 1}
                link = self.pick({"p_min_pu": -1}, {"p_min_pu": -1}, lossy)
                link |= self.some(0.2, p_max_pu=self.spell(1, 0))
                n.add("Link", f"link {number}", bus0=bus0, bus1=bus1, p_nom=60, **link)

    def loads(self):
        for number in range(self.pick(1, 2, 3)):
            self.n.add("Load", f"load {number}", bus=self.bus(), p_set=self.between(40, 160))
        return self.n.loads.p_set.sum()

    def thermal(self, name, mw):
        cost, least = self.between(10, 90), self.pick(0, 0.2, 0.4, 0.6)
        unit = {"p_nom": mw, "marginal_cost": cost, "p_min_pu": least}
        ramps = (self.between(0.1, 1) / self.per_hour for _ in range(2))
        unit |= self.some(0.7, ramp_limit_up=next(ramps), ramp_limit_down=next(ramps))
        if committable := self.chance(0.8):
            unit |= self.commitment(mw, least)
        if self.chance(0.35):
            points = mw * np.array([least, (1 + least) / 2, 1])
            dollars = np.cumsum(np.diff(points, prepend=0) * cost * [1.2, 1, self.between(1, 2)])
            unit["cost_curve"] = json.dumps(np.column_stack([points, dollars]).tolist())
        may_stop = committable and "must_run" not in unit  # for others, an outage is bad input
        derate = self.pick(self.between(least, 1), 0 if may_stop else least)
        unit |= self.some(0.3, p_max_pu=self.spell(1, derate))
        unit |= self.some(0.6, forced_outage_rate=0.2, mean_repair_time=self.pick(1, 2, 4))
        self.n.add("Generator", name, bus=self.bus(), **unit, **self.some(0.1, flexible=False))

    def commitment(self, mw, least):
        def snapshots(*hours):
            return int(np.ceil(self.pick(*hours) * self.per_hour))

        unit = {"committable": True, "start_up_cost": mw * self.between(0, 30)}
        unit |= {key: snapshots(0, 0.5, 1, 2, 4, 6) for key in ("min_up_time", "min_down_time")}
        unit["start_time"] = self.pick(0, 0.1, 0.25, 0.5, 1, 4, np.inf, np.inf)
        for key in ("ramp_limit_start_up", "ramp_limit_shut_down"):
            unit |= self.some(0.5, **{key: self.pick(max(least, 0.1), self.between(least, 1))})
        unit |= self.some(0.5, stand_by_cost=mw * self.between(0, 5))
        unit |= self.some(0.2, shut_down_cost=mw)
        unit |= self.some(0.2, start_up_cost_cold=2 * unit["start_up_cost"], cold_after=2)
        if self.chance(0.4):
            return unit | {"up_time_before": 0, "down_time_before": snapshots(0, 1, 8)}
        unit |= self.some(0.4, p_init=mw * self.between(least, 1)) | self.some(0.15, must_run=True)
        return unit | {"up_time_before": snapshots(1, 8)}

    def storage(self, name, mw):
        """A battery, cyclic storage or a reservoir."""
        hours = self.pick(0.5, 2, 4, 30)
        store = {"max_hours": hours, "efficiency_dispatch": self.pick(1, 0.9)}
        store["state_of_charge_initial"] = mw * hours * self.pick(0, 1, self.between(0, 1))
        store |= self.some(0.4, cyclic_state_of_charge=True) | self.some(0.3, marginal_cost=2)
        store |= self.some(0.3, standing_loss=0.01) | self.some(0.6, efficiency_store=0.85)
        store |= self.some(0.15, p_max_pu=self.spell(1, 0))
        inflow = self.spell(mw * self.between(0, 0.6), 2 * mw)
        store |= self.some(0.35, inflow=inflow, p_min_pu=self.pick(0, 0, -0.5))
        self.n.add("StorageUnit", name, bus=self.bus(), p_nom=mw, **store)

    def wind(self, peak):
        for number in range(count := self.pick(0, 1, 1, 2)):
            farm = {"p_nom": peak * self.between(0.2, 0.9), "marginal_cost": self.pick(0, 0, -10)}
            farm |= self.some(0.25, must_take=True)
            self.n.add("Generator", f"wind {number}", bus=self.bus(), carrier="wind", **farm)
        sizes = self.n.generators.query("carrier == 'wind'").p_nom
        return [self.series("Generator", sizes, 0.45, 0.3)] if count else []

    def series(self, component, sizes, mean, swing):
        """Hourly percentiles, and actuals that may be finer. `mean` and `swing` are per unit."""
        per_hour, spread = self.pick(1, 60 // self.minutes, 12), swing * self.between(0.1, 0.6)
        times = pd.date_range(
            self.hours[0], periods=len(self.hours) * per_hour, freq=f"{60 // per_hour}min"
        )
        phase = self.rng.uniform(0, 7, len(sizes))
        median = mean + swing * np.sin(np.arange(len(self.hours))[:, None] / 1.5 + phase)
        error = self.rng.normal(size=median.shape).repeat(per_hour, axis=0)
        error += 0.3 * self.rng.normal(size=error.shape)
        actual = (median.repeat(per_hour, axis=0) + spread * error).clip(0, 1) * sizes.to_numpy()
        band = (median[:, None] + spread * np.array([[-1.28], [0], [1.28]])).clip(0, 1)
        coords = {"time": self.hours.values, "percentile": [10, 50, 90], "column": [*sizes.index]}
        return {
            "component": component,
            "actual": pd.DataFrame(actual, times, [*sizes.index]),
            "forecast": xr.DataArray(band * sizes.to_numpy(), coords, list(coords)),
            "timezone": "UTC",
            "interpolate": self.chance(0.3),
        }

    def market(self, peak):
        services = ("regulation_up", "regulation_down", "responsive", "non_spinning")
        ancillary = {key: peak * self.pick(0, 0.02, 0.08) for key in services}
        real_time = {
            "step": f"{self.minutes}min",
            "lookahead": self.pick("0h", "30min", "1h", "1h"),
            "commitment_horizon": self.pick("1h", "2h", "3h"),
        }
        flexibility = {"percentiles": self.pick([10, 50, 90], [5, 30, 70, 95])}
        flexibility |= self.some(0.4, pools=self.pick("carrier", "zone", "asset"))
        flexibility |= self.some(0.3, fast_stop=True) | self.some(0.3, storage_backing="2h")
        flexibility |= self.some(0.2, response_time="30min")
        flexibility |= self.some(0.3, deliverability=self.pick(False, "every-level"))
        bid = {"bus": self.bus(), "mw": self.pick(-10, 10), "price": 40}
        can_fail = "forced_outage_rate" in self.n.generators
        return (
            {"real_time": real_time, "flexibility": flexibility}
            | {"forced_outages": can_fail and self.chance(0.4)}
            | self.some(0.5, ancillary=ancillary)
            | self.some(
                0.3, day_ahead={"horizon": "24h", "pricing": self.pick("fixed", "extended")}
            )
            | self.some(0.15 * (len(self.n.lines) > 0), security={"n_minus_1": True})
            | self.some(0.1, virtual_bids=[bid])
        )

    def variants(self):
        keys = self.pick(
            {"real_time": {"step": self.pick("15min", "30min", "1h")}},
            {"real_time": {"fast_start_time": "10min", "commitment_step": "30min"}},
            {"penalties": {"lost_load": 3000, "over_generation": 200}},
            {"ancillary": {"responsive": 15}, "flexibility": {"fast_start": False}},
            {
                "scarcity": {
                    "mode": self.pick("adder", "co-optimised"),
                    "error": [{"deviation": 20}],
                }
            },
        )
        base = self.pick("perfect", "bau", "reserve", "fa")
        cases = [fp.Case("variant", base=base, **keys)] if self.chance(0.2) else []
        if len(self.hours) <= 5 and self.chance(0.05):
            cases.append(fp.Case("own", base=self.pick("bau", "fa"), products=[Margin(0.1)]))
        return cases

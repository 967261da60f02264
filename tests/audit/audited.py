"""Small runs, and copies of them to corrupt."""

import shutil
import warnings
from contextlib import contextmanager

import netCDF4
import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from small import OFF, add, battery, ramp, unit

import flexplugin as fp
from flexplugin.outputs.results.auditor import Auditor

EVE, DAY = "2030-01-01", "2030-01-02"


def network():
    """A ring with a transformer in it, and an island at the end of a link."""
    n = pypsa.Network(ignore_standard_types=True)
    n.add("Bus", ["bus", "west", "coast", "isle"])
    n.add("Line", ["weak", "east"], bus0=["west", "bus"], bus1=["bus", "coast"], x=0.1, s_nom=90)
    n.add("Transformer", "south", bus0="west", bus1="coast", x=20, s_nom=200, tap_ratio=1.1)
    n.add("Link", "cable", bus0="coast", bus1="isle", p_nom=30, efficiency=0.8, marginal_cost=1)
    n.add("Load", ["city", "village"], bus=["bus", "isle"], p_set=[150, 16])
    add(n, "wind", bus="west")
    limits = {"committable": True, "ramp_limit_start_up": 0.5, "ramp_limit_shut_down": 0.5}
    limits |= {"p_min_pu": 0.4, "min_up_time": 12, "min_down_time": 12}
    curve = {"cost_curve": "[[40, 800], [70, 1400], [100, 2300]]"}
    add(n, "coal", bus="coast", **limits, **curve, **ramp(0.24), p_init=80)
    add(n, "cc", **unit(900, **limits), up_time_before=0, down_time_before=1, start_up_cost=100)
    starts = {"start_up_cost": 1e5, "start_up_cost_cold": 3e5, "cold_after": 2}
    add(n, "ct", **unit(900, 40, **OFF, **starts), start_time=0.2, p_min_pu=0.25)
    add(n, "gas", **unit(50, 200))
    add(n, "battery", **battery(10, 20, efficiency_store=0.9))
    return n


def study(n=None, **keys):
    """From 22:00 to 03:00. The wind is interpolated, and the load is not."""
    hours = pd.date_range(f"{EVE} 22:00", periods=5, freq="h")
    actual = pd.DataFrame({"wind": [30.0, 45, 60, 40, 35], "city": [150.0, 160, 140, 170, 150]})
    series = []
    for component, name, central in (("Generator", "wind", 40), ("Load", "city", 150)):
        coords = {"time": hours.values, "percentile": [10, 50, 90], "column": [name]}
        band = np.tile(central + np.array([[-15.0], [0], [15]]), (5, 1, 1))
        tables = {"actual": actual[[name]].set_axis(hours)}
        tables["forecast"] = xr.DataArray(band, coords, list(coords))
        series.append({"component": component, **tables, "interpolate": name == "wind"})
    settings = {
        "days": [EVE, DAY],
        "real_time": {"step": "15min"},
        "flexibility": {"percentiles": [10, 50, 90]},
        "ancillary": {"regulation_up": 2, "regulation_down": 2, "non_spinning": 10},
        "virtual_bids": [{"bus": "bus", "mw": 5, "price": 0}],
    }
    return fp.Study(network() if n is None else n, series=series, **settings | keys)


class Run:
    def __init__(self, folder, auditor):
        self.folder, self.auditor = folder, auditor

    @classmethod
    def of(cls, study, folder):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The data cover only part")
            fp.simulate(study, out=folder, workers=1, audit=False)
        return cls(folder, Auditor(study))

    def copy(self, folder):
        ignored = shutil.ignore_patterns("inputs")
        shutil.copytree(self.folder, folder, ignore=ignored, dirs_exist_ok=True)
        return Run(folder, self.auditor)

    def file(self, case="fa", day=DAY):
        return self.folder / case / f"{day}.nc"

    def check(self, *files):
        return self.auditor.check(files or list(self.folder.glob("*/????-??-??.nc")))

    def sizes(self, *files):
        return self.check(*files).set_index(["rule", "component"])["size"].to_dict()

    def edit(self, variable, where, change, case="fa", day=DAY):
        """Set part of 'group/name', by labels or by step, to a number or a function of itself."""
        with netCDF4.Dataset(self.file(case, day), "a") as root:
            stored = root[variable]
            index = tuple(_position(stored.group(), dim, where) for dim in stored.dimensions)
            stored[index or ...] = change(stored[index or ...]) if callable(change) else change

    @contextmanager
    def rewriting(self, case="fa", day=DAY):
        """The file's groups, to change at will."""
        path = self.file(case, day)
        with netCDF4.Dataset(path) as root:
            names = [None, *root.groups]
        groups = {name: xr.load_dataset(path, group=name, decode_timedelta=False) for name in names}
        yield groups
        path.unlink()
        for name, data in groups.items():
            data.drop_encoding().to_netcdf(path, "a" if name else "w", group=name)


def _position(group, dim, where):
    label = where.get(dim, slice(None))
    return list(group[dim][:]).index(label) if isinstance(label, str) else label


def by(amount):
    return lambda values: values + amount

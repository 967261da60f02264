"""Run the scripts of runs/ in this process, on a small study."""

import base64
import json
import re
import runpy
import sys
from functools import cache, wraps
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
from studies import DAY, triangle, weather

RUNS = Path(__file__).parents[1] / "runs"
# Keys that leave a day little to solve.
QUICK = """
day_ahead = { horizon = "24h" }
real_time = { step = "1h", lookahead = "0h", fast_start_time = "0h" }
flexibility = { percentiles = [10, 50, 90] }
solver = { gap = 0.05 }
"""
SERIES = """
[[series]]
component = "{0}"
actual = "{0}_actual.csv"
forecast = "{0}_forecast.csv"
"""
_network = cache(triangle)
started = set()  # the scripts that the present test has run


def write_study(folder, keys="", day=DAY):
    """The triangle, with further top-level `keys` in TOML. Its first day needs no warm-up."""
    _network().export_to_netcdf(folder / "network.nc", export_standard_types=True)
    columns = {"Load": ["city", "port"], "Generator": ["wind"]}
    for kind, table in zip(("forecast", "actual"), weather(), strict=True):
        for component, names in columns.items():
            table[names].to_csv(folder / f"{component}_{kind}.csv", index_label="time")
    keys = f'network = "network.nc"\ndays = ["{day}"]\n{keys}\n'
    (folder / "study.toml").write_text(keys + "".join(map(SERIES.format, columns)))
    return folder


def run_file(path, *arguments):
    """As `python runs/PATH ARGUMENTS` does. Returns the script's globals."""
    started.add(script := RUNS / path)
    with (
        patch("sys.argv", [str(word) for word in (script, *arguments)]),
        patch("sys.path", [str(script.parent), *sys.path]),
    ):
        return runpy.run_path(str(script), run_name="__main__")


def imported(path):
    """A script's functions, without running its `main`."""
    return SimpleNamespace(**runpy.run_path(str(RUNS / path)))


def checks(*paths):
    """Marks the test of these scripts, which fails unless it did run or import each of them."""

    def mark(test):
        @wraps(test)
        def checked(*args, **keys):
            started.clear()
            test(*args, **keys)
            loaded = {getattr(sys.modules.get(Path(path).stem), "__file__", "") for path in paths}
            used = started | {Path(file) for file in loaded if file}  # a folder of tests has none
            assert not (idle := [path for path in paths if RUNS / path not in used]), (
                f"{idle} not run"
            )

        checked.scripts = paths
        return checked

    return mark


def figure(file):
    """The traces of a plot that a script wrote as HTML."""
    call = file.read_text(encoding="utf-8").rpartition("Plotly.newPlot(")[2]
    traces, _ = json.JSONDecoder().raw_decode(call, call.index("["))
    return [{key: _decoded(value) for key, value in trace.items()} for trace in traces]


def _decoded(value):
    if isinstance(value, dict) and "bdata" in value:
        return np.frombuffer(base64.b64decode(value["bdata"]), value["dtype"])
    return value


def run_script(name, folder, *arguments):
    """The study and the script's `out` are both in `folder`."""
    study = write_study(folder, day="2030-01-11")
    return run_file(f"{name}.py", study, "--out", folder / "out", *arguments)


def numbers(printed, label):
    """Those after the label, in the first line that begins with it."""
    line = re.search(rf"^[| ]*{re.escape(label)}(.*)", printed, re.MULTILINE)
    assert line, f"No line begins with '{label}' in:\n{printed}"
    return [float(word.replace(",", "")) for word in re.findall(r"-?\d[\d,]*\.?\d*", line[1])]

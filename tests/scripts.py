"""Run a script of runs/ on a small study."""

import runpy
from pathlib import Path
from unittest.mock import patch

from studies import triangle, weather

SERIES = """
[[series]]
component = "{0}"
actual = "{0}_actual.csv"
forecast = "{0}_forecast.csv"
"""


def run_script(name, folder, *arguments):
    """The study and the script's `out` are both in `folder`."""
    triangle().export_to_netcdf(folder / "network.nc", export_standard_types=True)
    columns = {"Load": ["city", "port"], "Generator": ["wind"]}
    for kind, table in zip(("forecast", "actual"), weather(), strict=True):
        for component, names in columns.items():
            table[names].to_csv(folder / f"{component}_{kind}.csv", index_label="time")
    keys = 'network = "network.nc"\ndays = ["2030-01-11"]\n'
    (folder / "study.toml").write_text(keys + "".join(map(SERIES.format, columns)))
    script = str(Path(__file__).parents[1] / "runs" / f"{name}.py")
    with patch("sys.argv", [script, str(folder), "--out", str(folder / "out"), *arguments]):
        runpy.run_path(script, run_name="__main__")

"""One day of RTS-GMLC in flexplugin and in Prescient.

docs/measurements/performance.md lists the settings.
"""

import csv
import shutil
import sys
from datetime import date
from pathlib import Path

import measure
from measure import OURS, Figures

TIMES_FASTER = {15: 10, 5: 100}  # the target, by minutes of a dispatch step
# MW, from RTS-GMLC's reserves.csv, with the three areas' spinning reserve added up.
RESERVES = {"Reg_Up": 72, "Reg_Down": 77, "Spin_Up": 139.93}
SETTINGS = {
    "horizon": 36,  # hours
    "window": 4,  # dispatch steps, the present one included
    "lost_load": 10_000,
    "time_limit": 1800,
    "reserves": RESERVES,
    "spread": 0.01,  # $/MWh between two buses that count as congestion
}
COLUMNS = measure.USAGE | {
    "cost": "Production cost, $:,.0f",
    "demand": "Demand, MWh:,.0f",
    "shed": "Lost load, MWh:,.1f",
    "curtailed": "Curtailed, MWh:,.0f",
    "congested": "Steps congested:.0%",
}


def main() -> None:
    options = measure.parser(__doc__, "prescient", gap=0.005)
    options.add_argument("--step", type=int, choices=TIMES_FASTER, default=15, help="minutes")
    options.add_argument("--day", type=date.fromisoformat, default="2020-07-10")
    asked = options.parse_args()
    measure.find_peer(asked, "prescient")
    data, out = measure.data_folder("rts-gmlc/SourceData"), measure.out_folder(asked.out)
    job = SETTINGS | {"data": data, "day": asked.day, "step": asked.step, "gap": asked.gap}
    rows = {}
    if asked.only != OURS:
        tables = {"data": with_common_reserves(data, out / "SourceData")}
        rows["Prescient"] = measure.measure(
            "rts_prescient", job | tables, out / "prescient", asked.peers
        )
    if asked.only != "prescient":
        for name, matched in (("matched", True), ("defaults", False)):
            ours = job | {"matched": matched}
            rows[f"{OURS}, {name}"] = measure.measure("rts_flexplugin", ours, out / name)
    measure.require_same_solver(list(rows.values()))
    print(f"{asked.day}, {asked.step}-minute dispatch, gap {asked.gap:.2%}.")
    measure.print_table(rows, COLUMNS)
    if not asked.only:
        judge(TIMES_FASTER[asked.step], *rows.values())


def with_common_reserves(source: Path, copy: Path) -> Path:
    """A copy of the tables that asks Prescient only for the reserves that both sides can hold."""
    copy.mkdir(parents=True, exist_ok=True)
    for table in source.glob("*.csv"):
        shutil.copyfile(table, copy / table.name)
    with (source / "timeseries_pointers.csv").open(newline="") as stream:
        pointers = [row for row in csv.DictReader(stream) if row["Category"] != "Reserve"]
    for row in pointers:
        row["Data File"] = in_any_case(source, row["Data File"])
    write_rows(copy / "timeseries_pointers.csv", pointers)
    reserves = [{"Reserve Product": name, "Requirement (MW)": mw} for name, mw in RESERVES.items()]
    write_rows(copy / "reserves.csv", reserves)
    return copy


def in_any_case(folder: Path, relative: str) -> Path:
    """As published, some paths are in the wrong letter case."""
    for part in Path(relative.replace("\\", "/")).parts:
        alike = (child for child in folder.glob("*") if child.name.lower() == part.lower())
        folder = folder / part if (folder / part).exists() else next(alike, folder / part)
    return folder.resolve() if folder.exists() else sys.exit(f"No {relative}.")


def write_rows(path: Path, rows: list[Figures]) -> None:
    with path.open("w", newline="") as stream:
        writer = csv.DictWriter(stream, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def judge(target: int, peer: Figures, matched: Figures, defaults: Figures) -> None:
    for name, ours in (("Matched", matched), ("Defaults", defaults)):
        faster, memory = peer["cpu"] / ours["cpu"], ours["memory"] / peer["memory"]
        measure.verdict(f"{name}: {faster:.1f} times faster", str(target), faster >= target)
        measure.verdict(f"{name}: {memory:.0%} of the memory", "50%", memory <= 0.5)
    apart = matched["cost"] / peer["cost"] - 1
    measure.verdict(f"Matched: the cost differs by {apart:+.2%}", "2%", abs(apart) <= 0.02)


if __name__ == "__main__":
    main()

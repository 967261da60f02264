"""One ERCOT-like day in flexplugin, and the same windows in PyPSA's `optimize`."""

from datetime import date

import measure
from measure import OURS, Figures

TIMES_FASTER = 20
STAGES = {
    "windows": "Windows:d",
    "solved": "Solved:d",
    "stopped": "Stopped by the limit:d",
    "each": "CPU s, each:,.2f",
    "total": "CPU s, all:,.1f",
}


def main() -> None:
    options = measure.parser(__doc__, None, gap=0.002)
    options.add_argument("--study", default="ercot-like", help="in place of ERCOT-like")
    options.add_argument("--day", type=date.fromisoformat, default="2018-03-26")
    options.add_argument("--time-limit", type=float, default=1800, help="seconds for each solve")
    options.add_argument(
        "--sample", type=int, default=1, metavar="K", help="solve every K-th window in PyPSA"
    )
    asked = options.parse_args()
    if asked.sample < 1:
        options.error("--sample must be 1 or more")
    out = measure.out_folder(asked.out)
    job = {"study": asked.study, "day": asked.day, "gap": asked.gap, "time_limit": asked.time_limit}
    job["results"] = out / OURS / "results"
    rows = {OURS: measure.measure("ercot_flexplugin", job, out / OURS)}
    if not asked.only:
        job["sample"] = asked.sample
        rows["PyPSA, as run"] = measure.measure("ercot_pypsa", job, out / "pypsa")
    measure.require_same_solver(list(rows.values()))
    print(f"{asked.day}, gap {asked.gap:.2%}.")
    columns = {"warm_up": "Warm-up day, CPU s:,.1f", "gap": "Day-ahead gap:.3%"}
    measure.print_table(rows, measure.USAGE | columns)
    if not asked.only:
        judge(*rows.values())


def judge(ours: Figures, peer: Figures) -> None:
    """PyPSA is charged for `optimize` alone, and flexplugin for its whole process."""
    stages = peer["stages"]
    measure.print_table({f"PyPSA, {name}": stage for name, stage in stages.items()}, STAGES)
    total = sum(stage["total"] for stage in stages.values())
    sampled = any(stage["solved"] < stage["windows"] for stage in stages.values())
    stopped = any(stage["stopped"] for stage in stages.values())
    print(
        f"PyPSA's optimize takes {'at least ' * stopped}{total:,.0f} CPU s"
        f"{', extrapolated from the sample' * sampled}."
    )
    print(f"With the warm-up day, which PyPSA skips: {total / ours['cpu']:.1f} times faster")
    faster = total / (ours["cpu"] - ours["warm_up"])
    claim = f"The same windows: {faster:.1f} times faster"
    measure.verdict(claim, str(TIMES_FASTER), faster >= TIMES_FASTER)


if __name__ == "__main__":
    main()

"""flexplugin against itself: the four cases, ten times the days or the buses, and all levels."""

import shutil
from argparse import Namespace
from datetime import date, timedelta
from pathlib import Path

import measure
from measure import Figures

TEXAS = Path(__file__).parents[2] / "networks" / "texas7k"
DAY = "2018-03-26"
CASES = ("perfect", "bau", "reserve", "fa")
SMALL = {"system": {"buses": 40, "units": 40}, "real_time": {"step": "15min"}}
COLUMNS = measure.USAGE | {
    "warm_up": "Warm-up s:,.1f",
    "day_ahead": "Day ahead s:,.1f",
    "real_time": "Real time s:,.1f",
}


def measured(asked: Namespace, gap: float, jobs: dict[str, dict]) -> list[Figures]:
    rows, out = {}, measure.out_folder(asked.out)
    for name, job in jobs.items():
        job = {"study": asked.study or "ercot-like", "days": asked.day or DAY} | job
        job = {"case": "bau", "keys": {}} | job
        job["keys"] = job["keys"] | {"rules": asked.rules, "solver": {"gap": gap}}
        shutil.rmtree(out / name / "run", ignore_errors=True)  # or it would resume
        rows[name] = measure.measure("staged_flexplugin", job, out / name)
    measure.print_table(rows, COLUMNS)
    return list(rows.values())


def at_most(what: str, ratio: float, target: float) -> None:
    measure.verdict(f"{what}: {ratio:.2f}", f"at most {target:g}", ratio <= target)


def cases(asked: Namespace, study: str | Path, days: str | None) -> list[Figures]:
    """Each of the four in a process of its own."""
    jobs = {case: {"study": study, "case": case, "days": days} for case in CASES}
    _, bau, _, fa = sides = measured(asked, asked.gap, jobs)
    print(f"Widest proven gap: {max(side['gap'] for side in sides):.3%}")
    at_most("fa's market over bau's", fa["day_ahead"] / bau["day_ahead"], 2)
    return sides


def ercot(asked: Namespace) -> None:
    cases(asked, asked.study or "ercot-like", asked.day)


def texas(asked: Namespace) -> None:
    if not asked.study:
        measure.data_folder("texas7k")
    first = asked.day or date(2018, 7, 15)
    sides = cases(asked, asked.study or TEXAS, f"{first}/{first + timedelta(asked.length - 1)}")
    at_most("CPU minutes a day", sum(side["cpu"] for side in sides) / 60 / asked.length, 2)
    at_most("GB", max(side["memory"] for side in sides) / 1024, 2)


def days(asked: Namespace) -> None:
    first, keys = asked.day or date(2018, 7, 1), {} if asked.study else SMALL
    spans = {count: f"{first}/{first + timedelta(count - 1)}" for count in (2, 20)}
    jobs = {f"{count} days": {"days": span, "keys": keys} for count, span in spans.items()}
    gap = max(asked.gap, 0.01)  # a start is a larger part of a small fleet
    few, many = measured(asked, gap, jobs)
    at_most("Time", many["cpu"] / few["cpu"], 11)
    at_most("Memory", many["memory"] / few["memory"], 1.1)


def buses(asked: Namespace) -> None:
    jobs = {f"{count} buses": {"keys": {"system": {"buses": count}}} for count in (130, 1300)}
    few, many = measured(asked, asked.gap, jobs)
    at_most("Time", many["cpu"] / few["cpu"], 2)


def all_levels(asked: Namespace, name: str, job: dict) -> None:
    (side,) = measured(asked, asked.gap, {name: job})
    print(f"Proven gap: {side['gap']:.3%}")
    at_most("Day ahead, CPU minutes", side["day_ahead"] / 60, 3)


def stochastic(asked: Namespace) -> None:
    all_levels(asked, "stochastic", {"case": "stochastic"})


def every_level(asked: Namespace) -> None:
    if not asked.study:
        measure.data_folder("texas7k")
    keys = {"flexibility": {"deliverability": "every-level"}}
    all_levels(asked, "every_level", {"study": asked.study or TEXAS, "case": "fa", "keys": keys})


if __name__ == "__main__":
    parts = {part.__name__: part for part in (ercot, texas, days, buses, stochastic, every_level)}
    options = measure.parser(__doc__, None, gap=0.002)
    options.add_argument("part", choices=parts)
    options.add_argument("--study", help="in place of the part's own")
    options.add_argument("--day", type=date.fromisoformat, help="the first, in place of its own")
    options.add_argument("--length", type=int, default=7, help="days of the part texas")
    options.add_argument("--rules", choices=["basic", "iso"], default="basic")
    asked = options.parse_args()
    parts[asked.part](asked)

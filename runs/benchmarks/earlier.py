"""This version against an earlier one, which has the basic rules alone, on the same study."""

import shutil

import measure

CASES = ("perfect", "bau", "reserve", "fa")
COLUMNS = measure.USAGE | {
    "warm_up": "Warm-up s:,.1f",
    "day_ahead": "Day ahead s:,.1f",
    "real_time": "Real time s:,.1f",
    **{case: f"{case}, $:,.0f" for case in CASES},
}

if __name__ == "__main__":
    options = measure.parser(__doc__, None, gap=0.002)
    options.add_argument("earlier", metavar="PYTHON", help="the Python that has that version")
    options.add_argument("--study", default="ercot-like")
    options.add_argument("--days", help="default: the study's")
    asked = options.parse_args()

    out, rows = measure.out_folder(asked.out), {}
    job = {"study": asked.study, "days": asked.days, "case": ",".join(CASES)}
    for name in ("iso", "earlier", "basic"):
        keys, python = ({}, [asked.earlier]) if name == "earlier" else ({"rules": name}, [])
        if name != "earlier" and asked.study == "ercot-like":
            keys |= {"system": {"calibrated": False}}
        keys |= {"solver": {"gap": asked.gap}}
        side = "staged_first_release" if python else "staged_flexplugin"
        shutil.rmtree(out / name / "run", ignore_errors=True)  # or it would resume
        rows[name] = measure.measure(side, job | {"keys": keys}, out / name, *python)
    measure.print_table(rows, COLUMNS)

    iso, earlier, basic = rows.values()
    faster, slower = earlier["cpu"] / basic["cpu"], iso["real_time"] / earlier["real_time"]
    apart = max(abs(basic[case] / earlier[case] - 1) for case in CASES)
    measure.verdict(f"{faster:.2f} times faster", "3", faster >= 3)
    measure.verdict(f"Costs are {apart:.3%} apart", "within the gap", apart <= asked.gap)
    measure.verdict(f"Real time under iso takes {slower:.2f} times", "1.5", slower <= 1.5)
    measure.verdict(f"iso takes {iso['cpu']:.0f} s", "3 minutes of 2 cores", iso["cpu"] <= 360)

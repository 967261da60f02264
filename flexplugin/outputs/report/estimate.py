"""The opening and the section of a report whose folder holds an estimate."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from flexplugin.outputs.report.answer import Answer
from flexplugin.outputs.report.charts import Chart, NothingToDraw, Panels, Trace, bar, named_ticks
from flexplugin.outputs.report.run import Run
from flexplugin.outputs.report.style import label, money_unit
from flexplugin.outputs.report.tables import PageTable, table
from flexplugin.outputs.results.estimated import Estimated
from flexplugin.outputs.results.verdict import Verdict
from flexplugin.simulation.estimating.design import replays_in
from flexplugin.simulation.estimating.sample import COST

_MARGIN = "\N{PLUS-MINUS SIGN}"
_FIGURES = {
    "shed_mwh": "Lost load, MWh",
    "ancillary_shortage_mwh": "Reserve shortage, MWh",
    "load_payment": "Loads pay, $",
    "make_whole": "Make-whole, $",
    "congestion_rent": "Congestion rent, $",
}
_METHOD = (
    "Cost is that of production and penalties in real time, as expected over all the days and "
    f"their forecast errors. Each {_MARGIN} is half of a 95 % interval, which covers the choice of "
    "days, the errors and the solver's noise."
)


@dataclass(frozen=True)
class Section:
    kinds: PageTable
    parties: PageTable


def answer(run: Run) -> Answer:
    found, baseline = _of(run)
    apart = [*run.unlike, *run.results._with_foresight]
    verdict = Verdict(found, baseline, apart, partial(run.title, within_sentence=True))
    headline, compared = verdict.headline(), found.compared(baseline)
    others = [verdict.cost(), *verdict.solver(), verdict.effort()]
    others += verdict.against_plain_sampling()
    rivals = compared["mean_cost"].drop([baseline, *apart], errors="ignore")
    cheapest = rivals.idxmin() if len(rivals) else None
    others = [sentence for sentence in others if sentence != headline]
    return Answer(headline, cheapest, verdict.ranking(), others, _costs(run, compared), _METHOD)


def section(run: Run) -> Section:
    found, baseline = _of(run)
    return Section(_kinds(run, found.by_kind(baseline)), _parties(run, found.expected(baseline)))


def chart(run: Run) -> Chart:
    """What each kind of day adds, and how the interval has narrowed."""
    found, baseline = _of(run)
    rivals = [case for case in found.cases if case != baseline]
    cost = found.by_kind(baseline).xs(COST, level="figure")
    value, high = (-cost["change"], -cost["change_low"]) if rivals else (cost["mean"], cost["high"])
    scale, unit = money_unit(value)
    bars = [
        bar(label(run.title(case)), run.colours[case], x=list(range(len(found.sample.kinds))))
        | _with_margins(value.xs(case, level="case"), (high - value).xs(case, level="case"), scale)
        for case in rivals or [baseline]
    ]
    panels, word = Panels(600, showlegend=True), "Saving" if rivals else "Cost"
    ticks = named_ticks([f"{kind.name}, {len(kind.dates)} days" for kind in found.sample.kinds])
    panels.add(bars, ticks, {"title": unit}, title=f"{word} by kind of day", up=(0.6, 1))
    x = {"title": "Replays of each case", "rangemode": "tozero"}
    title = f"{word} after each round"
    panels.add(_rounds(run, found, scale), x, {"title": unit}, title=title, up=(0, 0.42))
    return panels.chart()


def _of(run: Run) -> tuple[Estimated, str]:
    if not (found := run.results._estimate):
        raise NothingToDraw("These results are no estimate. fp.estimate(study) makes one.")
    return found, run.baseline or run.cases[0]


def _rounds(run: Run, found: Estimated, scale: float) -> list[Trace]:
    rounds, traces = found.course.rounds, []
    for place, (baseline, rival) in enumerate(found.goal.pairs):
        if (case := rival or baseline) in found.cases:
            values = [each.values[place] for each in rounds]
            line = {"type": "scatter", "mode": "lines+markers", "name": label(run.title(case))}
            line |= _with_margins(values, [each.margins[place] for each in rounds], scale)
            x = [replays_in(each.sizes) for each in rounds]
            traces.append(line | {"x": x, "line": {"color": run.colours[case]}})
    return traces


def _with_margins(values: list[float], margins: list[float], scale: float) -> Trace:
    y, array = (np.divide(each, scale).tolist() for each in (values, margins))
    return {"y": y, "error_y": {"array": array, "thickness": 1}}


def _costs(run: Run, compared: pd.DataFrame) -> PageTable:
    data = pd.DataFrame(
        {
            "cost": compared["mean_cost"],
            "cost_margin": compared["mean_cost_high"] - compared["mean_cost"],
            "saving": compared["mean_saving"],
            "saving_margin": compared["saving_high"] - compared["mean_saving"],
        }
    )
    data.loc[run.baseline or run.cases[0], ["saving", "saving_margin"]] = np.nan
    scale, unit = money_unit(data["saving"].fillna(data["cost"] / 100))
    headings = "Expected cost", f"Cost {_MARGIN}", "Saving", f"Saving {_MARGIN}"
    columns = {
        name: (f"{heading}\n{unit}", ",.0f" if scale == 1 else ",.1f")
        for name, heading in zip(data, headings, strict=True)
        if data[name].notna().any()
    }
    return _by_case(run, (data / scale).rename_axis("case"), columns, "answer.csv")


def _kinds(run: Run, by_kind: pd.DataFrame) -> PageTable:
    cost = by_kind.xs(COST, level="figure")
    data = cost[["days", "simulated"]].assign(
        cost=cost["mean"] / cost["days"],
        saving=-cost["change"] / cost["days"],
        margin=(cost["change_high"] - cost["change"]) / cost["days"],
    )
    columns = {
        "kind": ("Kind of day", ""),
        "days": ("Days", ",.0f"),
        "simulated": ("Simulated", ",.0f"),
        "cost": ("Cost\n$ a day", ",.0f"),
        "saving": ("Saving\n$ a day", ",.0f"),
        "margin": (f"Saving {_MARGIN}\n$ a day", ",.0f"),
    }
    return _by_case(run, data, columns, "kinds.csv")


def _parties(run: Run, expected: pd.DataFrame) -> PageTable:
    figures = expected.index.unique("figure")
    profits = {n: f"Profit of {n.partition('_')[2]}, $" for n in figures if n.startswith("profit_")}
    names = _FIGURES | profits
    data = pd.concat({names[n]: expected.xs(n, level="figure") for n in names}, names=["figure"])
    data = data.assign(margin=data.eval("high - mean"), of_change=data.eval("change_high - change"))
    columns = {
        "figure": ("Figure", ""),
        "mean": ("Expected", ",.0f"),
        "margin": (f"Expected {_MARGIN}", ",.0f"),
        "change": ("Change", ",.0f"),
        "of_change": (f"Change {_MARGIN}", ",.0f"),
    }
    return _by_case(run, data, columns, "expected.csv")


def _by_case(run: Run, data: pd.DataFrame, columns: dict, file: str) -> PageTable:
    data = data.reset_index()
    colours, titled = list(data["case"].map(run.colours)), data["case"].map(run.title)
    return table(data.assign(case=titled), {"case": ("Case", "")} | columns, file, colours=colours)

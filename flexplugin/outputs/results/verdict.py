"""What an estimate shows, in words for the terminal and the report."""

import math
from collections.abc import Callable, Collection
from itertools import pairwise

from flexplugin.outputs.results.estimated import Estimated
from flexplugin.outputs.results.wording import counted, dollars

_CENT = 0.005


class Verdict:
    def __init__(
        self, found: Estimated, baseline: str, apart: Collection[str], title: Callable[[str], str]
    ) -> None:
        """The cases that stand `apart` are not ranked. `title` names a case within a sentence."""
        self._found, self._baseline, self._title = found, baseline, title
        self._costs = found.compared(baseline)
        cheapest_first = self._costs["mean_cost"].sort_values(kind="stable").index
        self._ranked = [case for case in cheapest_first if case == baseline or case not in apart]

    def headline(self) -> str:
        baseline, days = self._baseline, counted(self._found.all_days, "day")
        rivals = [case for case in self._ranked if case != baseline]
        if not rivals:
            return self.cost()
        if not (clear := [case for case in rivals if self._differ(case, baseline)]):
            others = self._title(rivals[0]) if len(rivals) == 1 else "the alternatives"
            return f"This estimate cannot tell {others} from {self._title(baseline)}."
        excess, margin = self._found.difference(clear[0], baseline)
        change = f"{_amount(excess, margin)} {'more' if excess > 0 else 'less'}"
        return f"Over {days}, {self._title(clear[0])} costs {change} than {self._title(baseline)}."

    def cost(self) -> str:
        row, days = self._costs.loc[self._baseline], counted(self._found.all_days, "day")
        amount = _amount(row["mean_cost"], row["mean_cost_high"] - row["mean_cost"])
        verb = "cost" if row["mean_cost"] >= 0 else "earn"
        return f"Over {days}, {self._title(self._baseline)} is expected to {verb} {amount}."

    def ranking(self) -> list[str]:
        """The order of the cases, as far as the intervals of their differences support it."""
        ranked, names = self._ranked, ", ".join(map(self._title, self._ranked))
        close = [pair for pair in pairwise(ranked) if not self._differ(*pair)]
        if not close:
            return [f"From the cheapest to the dearest: {names}."] * (len(ranked) > 1)
        lead = "The intervals support no ranking of all the cases."
        for case, word in ((ranked[0], "cheapest"), (ranked[-1], "dearest")):
            if all(self._differ(case, other) for other in ranked if other != case):
                lead += f" The {word} is {self._title(case)}."
        return [lead, *(self._too_close(*pair) for pair in close)]

    def effort(self) -> str:
        found, course, goal = self._found, self._found.course, self._found.goal
        text = (
            f"The estimate rests on {found.days:,} of {counted(found.all_days, 'day')} and "
            f"{found.replays:,} replays of each case, and took {duration(course.seconds)} of CPU."
        )
        if course.ending is None:
            return f"{text} It was interrupted, and the same command resumes it."
        asked, reached = _percent(goal.precision), course.rounds[-1].precision
        if course.ending == "precision":
            return f"{text} It has reached the precision of {asked}."
        if course.ending == "exhausted":
            return f"{text} Every day has all its replays, for a precision of {_percent(reached)}."
        if reached <= goal.precision:
            return f"{text} Its budget was spent before a round could confirm its precision."
        margin = max(course.rounds[-1].margins) * goal.precision / reached
        seconds = max(course.seconds_to(found.sample, pair, margin) for pair in goal.pairs)
        reached_words = f"just over {asked}" if _percent(reached) == asked else _percent(reached)
        return (
            f"{text} Its budget is spent at a precision of {reached_words}. "
            f"Reaching {asked} {_would_take(seconds)}."
        )

    def against_plain_sampling(self) -> list[str]:
        effort = self._found.effort()
        if math.isnan(effort["speedup"]):
            return []
        return [
            "For the same margin, plain sampling of random days and draws would take about "
            f"{duration(effort['plain_seconds'])} of CPU, or {_rounded(effort['speedup'])} times "
            "as much."
        ]

    def solver(self) -> list[str]:
        """A gap that differs by case is a bias, which no sample shows."""
        gaps, found = self._found.means(self._baseline)["solver_gap_cost"], []
        for case in (case for case in self._ranked if self._differ(case, self._baseline)):
            excess, margin = self._found.difference(case, self._baseline)
            dearer = case if excess > 0 else self._baseline
            if gaps[dearer] > abs(excess) - margin:
                found.append(
                    f"The markets of {self._title(dearer)} are proven only to within "
                    f"{dollars(gaps[dearer])} in all, which is enough to matter. A smaller "
                    "solver.gap would show whether the solver leans against that case."
                )
        return list(dict.fromkeys(found))

    def _differ(self, one: str, other: str) -> bool:
        excess, margin = self._found.difference(one, other)
        return abs(excess) > max(margin, _CENT)

    def _too_close(self, one: str, other: str) -> str:
        excess, margin = self._found.difference(other, one)
        both = f"{self._title(one)} and {self._title(other)}"
        if excess <= _CENT:
            return f"So far, {both} cost the same."
        seconds = self._found.course.seconds_to(self._found.sample, (other, one), excess)
        return (
            f"The difference between {both} is {_amount(excess, margin)}. If it stays that size, "
            f"telling them apart {_would_take(seconds)}."
        )


def duration(seconds: float) -> str:
    for length, unit in ((3600, "hour"), (60, "minute")):
        if seconds >= 2 * length:
            return counted(round(seconds / length), unit)
    return counted(max(round(seconds), 1), "second")


def _would_take(seconds: float) -> str:
    if math.isinf(seconds):
        return "is out of reach, even with every day and all its replays"
    return f"would take another {duration(seconds)} of CPU, or more"


def _amount(value: float, margin: float) -> str:
    return f"{dollars(value)} \N{PLUS-MINUS SIGN} {dollars(margin)}"


def _percent(share: float) -> str:
    return f"{_rounded(100 * share)} %"


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}"

"""An estimate goes on in rounds, until it is precise enough or its budget is spent.

What a round adds follows from the results so far. CPU time decides only where the rounds stop.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Literal, NamedTuple

from flexplugin.simulation.estimating.allocation import LEAST_DAYS, Allocation, work
from flexplugin.simulation.estimating.design import Sizes, days_in, replays_in
from flexplugin.simulation.estimating.sample import Sample

_GROWTH = 1.25  # of the work, in a round
_SCORE = 2  # Student's, once a sample has grown


class Goal(NamedTuple):
    baseline: str
    rivals: Sequence[str]  # whose savings are to be precise; without any, the baseline's cost is
    precision: float
    budget: float | None  # CPU seconds

    @property
    def pairs(self) -> list[tuple[str, str | None]]:
        return [(self.baseline, rival) for rival in self.rivals] or [(self.baseline, None)]


class Round(NamedTuple):
    sizes: Sizes
    whole: bool  # else the budget cut it short
    seconds: float
    values: list[float]  # of the goal's pairs
    margins: list[float]
    precision: float


@dataclass
class Course:
    sizes: Sizes  # those that are run, or being run
    pending: list[Sizes] = field(default_factory=list)  # the rest of a round that was cut short
    rounds: list[Round] = field(default_factory=list)
    other_seconds: float = 0.0  # of CPU that does not grow with the sample, as in reading the study
    day_seconds: float = 0.0  # on warm-ups, markets and the days as they happened
    screen_seconds: float = 0.0
    replay_seconds: float = 0.0
    ending: Literal["precision", "budget", "exhausted"] | None = None

    @property
    def seconds(self) -> float:
        return self.other_seconds + self.day_seconds + self.screen_seconds + self.replay_seconds

    def advance(self, sample: Sample, goal: Goal) -> None:
        """Take in the sample of the present sizes. Then set larger sizes, or else the ending."""
        self._note(sample, goal)
        if self._is_precise(goal):
            self.ending = "precision"
            return
        steps = self.pending or _next_round(sample, goal)
        left = math.inf if goal.budget is None else goal.budget - self.seconds
        due = list(takewhile(lambda sizes: self._more_seconds(sample.sizes, sizes) <= left, steps))
        self.ending = None if due else "budget" if steps else "exhausted"
        if due:
            self.sizes, self.pending = due[-1], steps[len(due) :]

    def seconds_to(self, sample: Sample, pair: tuple[str, str | None], margin: float) -> float:
        """About how much more CPU would narrow a cost or a difference to this margin."""
        contrast = sample.contrasts([pair])
        allocation, variance = Allocation(sample, contrast), sample.interval(contrast).variance
        scale = float(variance[0, 0]) / (allocation.variance(sample.sizes) or 1)
        for sizes in allocation.steps():
            if _SCORE * math.sqrt(scale * allocation.variance(sizes)) <= margin:
                return self._more_seconds(sample.sizes, sizes)
        return math.inf

    def _note(self, sample: Sample, goal: Goal) -> None:
        if self.rounds and self.rounds[-1].sizes == sample.sizes:
            return
        found = sample.interval(sample.contrasts([(goal.baseline, None), *goal.pairs]))
        (cost, *values), (_, *margins) = found.value[0].tolist(), found.margin[0].tolist()
        precision = max(margins) / max(abs(cost), 1)
        whole = not self.pending
        self.rounds.append(Round(sample.sizes, whole, self.seconds, values, margins, precision))

    def _is_precise(self, goal: Goal) -> bool:
        """A sample that has not met the tail looks precise, so a further round must confirm it."""
        whole = [each for each in self.rounds if each.whole][-2:]
        met = all(each.precision <= goal.precision for each in (*whole, self.rounds[-1]))
        return met and len(whole) == 2

    def _more_seconds(self, done: Sizes, sizes: Sizes) -> float:
        days, replays = (count(sizes) / count(done) - 1 for count in (days_in, replays_in))
        return days * (self.day_seconds + self.screen_seconds) + replays * self.replay_seconds


def _next_round(sample: Sample, goal: Goal) -> list[Sizes]:
    steps, least = [], min(LEAST_DAYS, sum(len(kind.dates) for kind in sample.kinds))
    for sizes in Allocation(sample, sample.contrasts(goal.pairs)).steps():
        steps.append(sizes)
        if days_in(sizes) >= least and work(sizes) >= _GROWTH * work(sample.sizes):
            break
    return steps

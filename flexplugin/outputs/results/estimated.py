"""An estimate's figures as tables."""

from collections.abc import Sequence

import pandas as pd

from flexplugin.arrays import Floats
from flexplugin.errors import InputError, listed
from flexplugin.outputs.results.estimate_file import StoredEstimate
from flexplugin.simulation.estimating.design import days_in, replays_in
from flexplugin.simulation.estimating.plain import plain_sampling
from flexplugin.simulation.estimating.ratio import Ratio, ratio
from flexplugin.simulation.estimating.sample import COST


class Estimated:
    """The last finished round of a folder's estimate, for those of its cases that are wanted."""

    def __init__(self, stored: StoredEstimate, cases: Sequence[str]) -> None:
        self.goal, self.course, self.sample = stored.goal, stored.course, stored.sample()
        self.cases = [case for case in cases if case in self.sample.cases]
        self.all_days = sum(len(kind.dates) for kind in stored.kinds)
        self.days, self.replays = days_in(self.sample.sizes), replays_in(self.sample.sizes)

    def expected(
        self, baseline: str, confidence: float = 0.95, kind: int | None = None
    ) -> pd.DataFrame:
        """By case and figure: its mean, and its change from the baseline, with their intervals."""
        self._require(baseline)
        columns: dict[str, Floats] = {}
        for names, other in (("mean low high", None), ("change change_low change_high", baseline)):
            contrasts = self.sample.contrasts([(case, other) for case in self.cases])
            value, margin, _ = (
                x.T.ravel() for x in self.sample.interval(contrasts, confidence, kind)
            )
            columns |= dict(
                zip(names.split(), (value, value - margin, value + margin), strict=True)
            )
        rows = [self.cases, self.sample.figures]
        return pd.DataFrame(columns, pd.MultiIndex.from_product(rows, names=["case", "figure"]))

    def by_kind(self, baseline: str, confidence: float = 0.95) -> pd.DataFrame:
        """The same for each kind of day, with the number of its `days` and of those `simulated`."""
        tables = {
            kind.name: self.expected(baseline, confidence, number).assign(
                days=len(kind.dates), simulated=self.sample.sizes[number].days
            )
            for number, kind in enumerate(self.sample.kinds)
        }
        return pd.concat(tables, names=["kind"])

    def compared(self, baseline: str, confidence: float = 0.95) -> pd.DataFrame:
        """Its columns of `Results.compare`."""
        expected = self.expected(baseline, confidence)
        cost, means = expected.xs(COST, level="figure"), self.means(baseline)
        columns = {
            "mean_cost": cost["mean"],
            "mean_saving": 0 - cost["change"],
            "saving_low": 0 - cost["change_high"],
            "saving_high": 0 - cost["change_low"],
            "mean_cost_low": cost["low"],
            "mean_cost_high": cost["high"],
            "mean_shed_mwh": means["shed_mwh"],
            "mean_load_payment": means["load_payment"],
        }
        return pd.DataFrame(columns)

    def captured(self, benchmark: str, baseline: str, confidence: float = 0.95) -> pd.DataFrame:
        """Each other case's saving, as a share of the benchmark's."""
        self._require(baseline)
        if benchmark not in self.cases:
            raise InputError(f"The benchmark '{benchmark}' is not among {listed(self.cases)}.")
        if benchmark == baseline:
            raise InputError(f"'{baseline}' is the baseline, so it has no saving to be a share of.")
        others = [case for case in self.cases if case not in (benchmark, baseline)]
        whole, *parts = self.sample.contrasts([(baseline, case) for case in (benchmark, *others)])
        rows = [ratio(self.sample, part, whole, confidence) for part in parts]
        return pd.DataFrame(rows, pd.Index(others, name="case"), Ratio._fields)

    def means(self, baseline: str) -> pd.DataFrame:
        """By case, with a column for each figure."""
        return self.expected(baseline)["mean"].unstack().loc[self.cases, self.sample.figures]

    def effort(self) -> pd.Series:
        """What it took, and what plain sampling would take for the same margin."""
        plain, seconds = plain_sampling(self.sample, self.course, self.goal), self.course.seconds
        figures = {"days": self.days, "replays": self.replays, "seconds": seconds}
        figures |= {"plain_draws": plain.draws, "plain_seconds": plain.seconds}
        return pd.Series(figures | {"speedup": plain.seconds / seconds})

    def difference(self, one: str, other: str) -> tuple[float, float]:
        """By how many $ one case is dearer than the other, and half the 95 % interval of that."""
        found = self.sample.interval(self.sample.contrasts([(one, other)]))
        return float(found.value[0, 0]), float(found.margin[0, 0])

    def _require(self, baseline: str) -> None:
        if baseline not in self.sample.cases:
            raise InputError(
                f"The estimate has only {listed(self.sample.cases)} so far, and not '{baseline}'. "
                "The same command resumes it."
            )

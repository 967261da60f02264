"""What a rule measures, and the table of findings that it leads to."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats

# A hundred times what the solver and the lazy branch limits leave, and far below any real fault.
MW = 0.01  # also MWh
HOURS = 1e-6


class Finding(NamedTuple):
    rule: str
    component: str
    time: Any
    size: float


@dataclass(frozen=True)
class Excess:
    """How far each component is beyond a rule: (time, component), or by component alone."""

    rule: str
    names: Sequence[Any] | pd.Index
    size: Floats
    tolerance: Floats | float = MW


def mismatch(rule: str, names: Sequence[Any] | pd.Index, stored: Any, expected: Any) -> Excess:
    return Excess(rule, names, np.atleast_1d(abs(stored - expected)), dollars(expected))


def dollars(scale: Any) -> Any:
    """The tolerance of a sum: a cent, and rounding where its terms are large."""
    return 0.01 + 1e-8 * abs(scale)


def outside(values: Floats, lowest: Floats | float, highest: Floats | float) -> Floats:
    return np.maximum(lowest - values, values - highest)


def worst(group: str, excesses: Iterable[Excess], times: Any = None) -> Iterator[Finding]:
    """One finding for each rule and component at fault, at its worst time."""
    for excess in excesses:
        broken = np.atleast_2d(~(excess.size <= excess.tolerance))  # so that NaN never passes
        size = np.atleast_2d(excess.size)
        for column in np.flatnonzero(broken.any(axis=0)).tolist():
            step = np.where(broken[:, column], size[:, column], -np.inf).argmax()
            time = times[step] if excess.size.ndim == 2 else None
            name = str(excess.names[column])
            yield Finding(f"{group}.{excess.rule}", name, time, float(size[step, column]))


def table(found: Iterable[tuple[Finding, str, date]]) -> pd.DataFrame:
    rows = [(*finding, case, day) for finding, case, day in found]
    frame = pd.DataFrame(rows, columns=[*Finding._fields, "case", "date"], dtype=object)
    frame = frame.astype({"time": "datetime64[ns]", "size": float})
    # A rule may be measured in several parts, such as one for each direction.
    largest = frame.sort_values("size", ascending=False, kind="stable", na_position="first")
    kept = largest.drop_duplicates(["rule", "component", "case", "date"])
    return kept.sort_index().reset_index(drop=True)

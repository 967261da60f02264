"""Find where times do not rise in equal steps."""

import numpy as np
import pandas as pd

from flexplugin.inputs.readers.limits import MOST_YEARS
from flexplugin.inputs.readers.problems import first_few
from flexplugin.inputs.readers.table import Table

_LONGEST_DISPATCH = pd.Timedelta(minutes=5)
_FEW = 0.1  # of the rows


def usual_step(times: pd.Series, issues: pd.Series | None = None) -> pd.Timedelta:
    """The commonest step between a table's times, in whatever order and however often they come."""
    rows = pd.DataFrame({"issue": 0 if issues is None else issues, "time": times})
    ordered = rows.drop_duplicates().sort_values("time")
    steps = ordered.groupby("issue")["time"].diff().dropna()
    if steps.empty:
        steps = ordered["time"].drop_duplicates().diff().dropna()
    return steps.mode().min() if len(steps) else pd.Timedelta(0)


def off_schedule(times: pd.Series) -> pd.Series:
    """The few rows between the steps of a whole series, as an extra run of dispatch leaves."""
    step = usual_step(times)
    if not step or step > _LONGEST_DISPATCH:
        return pd.Series(False, times.index)
    extra = (times - times.min()) % step > pd.Timedelta(0)
    whole = times[~extra].nunique() == (times.max() - times.min()) // step + 1
    return extra & bool(whole and extra.mean() < _FEW)


def gaps(name: str, lines: pd.Series, table: Table | None = None) -> list[str]:
    """What is wrong with the index of `lines`: times, or issues and each one's times."""
    times = lines.index.get_level_values(-1)
    if times.nunique() < 2:
        return [f"{name} has only one time, which does not tell how long a step is."]
    if times.max().year - times.min().year > MOST_YEARS:
        return [
            f"{name} runs from {times.min():%Y} to {times.max():%Y}, and the limit is "
            f"{MOST_YEARS} years. Check its first and last dates."
        ]
    steps = pd.Series(times[1:] - times[:-1])
    if lines.index.nlevels > 1:
        issues = lines.index.get_level_values(0)
        steps = steps[np.asarray(issues[1:] == issues[:-1])]
    if steps.empty:
        return []
    step = steps.mode().min()
    if step <= pd.Timedelta(0):
        return [f"{name}: times must rise from row to row."]

    def message(at: int) -> str:
        problem = (
            f"steps are {step.total_seconds() / 60:g} minutes, but after "
            f"{times[at]:%Y-%m-%d %H:%M} UTC comes {times[at + 1]:%Y-%m-%d %H:%M} UTC. "
            "Fill the gap, or set timezone if it is a clock change."
        )
        return table.at([lines.iloc[at + 1]], problem) if table else f"{name}: {problem}"

    uneven = steps.index[steps != step]
    return first_few(map(message, uneven), len(uneven), name, "gaps")

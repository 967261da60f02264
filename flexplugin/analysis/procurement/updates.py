"""Forecasts of a flow at two lead times, fitted on the past alone."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats, Ints

FEWEST_HOURS = 10 * 24
MOST_HOURS = 60 * 24


class Leads(NamedTuple):
    """Whole hours from each auction to the start of the hour that it buys for."""

    early: int
    late: int

    @property
    def memory(self) -> int:
        """How many hours back a forecast looks."""
        return self.early + 2


class Fit(NamedTuple):
    """One day's forecasts in MW, and the errors that the same rule had before."""

    rows: Ints
    early: Floats
    late: Floats
    errors_early: Floats
    errors_late: Floats


def fits(flows: pd.DataFrame, days: Mapping[date, Ints], leads: Leads) -> dict[date, Fit]:
    """For each day's rows, if enough hours have ended by its first early auction."""
    actual, found = flows["actual"].to_numpy(), {}
    # The late forecast knows all that the early one did, so its fitted error is never larger.
    known = [_known(flows, leads.early), _known(flows, *leads)]
    for day, rows in days.items():
        ended = rows[0] - leads.early if len(rows) else 0
        past = np.arange(max(leads.memory, ended - MOST_HOURS), ended)
        if len(past) >= FEWEST_HOURS:
            rules = [(terms, np.linalg.lstsq(terms[past], actual[past])[0]) for terms in known]
            forecasts = [terms[rows] @ weights for terms, weights in rules]
            errors = [actual[past] - terms[past] @ weights for terms, weights in rules]
            found[day] = Fit(rows, *forecasts, *errors)
    return found


def _known(flows: pd.DataFrame, *leads: int) -> Floats:
    """(hour, term): the day-ahead flow, and its error in the last two hours before each auction."""
    error = flows["actual"] - flows["forecast"]
    lags = sorted({lead + back for lead in leads for back in (1, 2)})
    return np.column_stack([np.ones(len(flows)), flows["forecast"], *map(error.shift, lags)])

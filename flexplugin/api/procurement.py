"""Two-stage procurement of congestion relief, for one forecast of the need."""

from typing import Any

import pandas as pd

from flexplugin.analysis.procurement.checks import checked_costs, number, numbers
from flexplugin.analysis.procurement.procurement import Procurement
from flexplugin.arrays import Floats
from flexplugin.errors import InputError
from flexplugin.products.procurement.policy import Policy


def two_stage_procurement(
    *,
    mean: float,
    deviation_early: float | None = None,
    deviation_late: float | None = None,
    errors_early: Any = None,
    errors_late: Any = None,
    cost_early: float,
    cost_late: float,
    penalty: float,
) -> Procurement:
    """Find the cheapest way to buy an hour's congestion relief, in an early and a late auction.

    The need is a branch's flow less its limit, so it is negative when there is room. Give either
    the two deviations or the two samples of errors.

    Parameters
    ----------
    mean
        The forecast of the need at the early auction, in MW.
    deviation_early, deviation_late
        The standard deviation of a normal forecast error at each auction, in MW. The late one may
        not be larger.
    errors_early, errors_late : array-like
        The need less each forecast in MW, on the same past occasions. Their bias, skew and tails
        are kept.
    cost_early, cost_late
        The price of each auction, in $/MWh.
    penalty
        $/MWh of need that neither covers.

    Returns
    -------
    Procurement
        The early purchase, and the rule for the late one.
    """
    costs = checked_costs(cost_early, cost_late, penalty)
    given = [
        value is not None for value in (deviation_early, deviation_late, errors_early, errors_late)
    ]
    if given == [True, True, False, False]:
        policy = Policy.of_deviations(*_deviations(deviation_early, deviation_late), costs)
    elif given == [False, False, True, True]:
        policy = Policy.of_errors(*_samples(errors_early, errors_late), costs)
    else:
        raise InputError(
            "Give deviation_early and deviation_late, or else errors_early and errors_late."
        )
    return Procurement(policy, number("mean", mean))


def _deviations(early: Any, late: Any) -> tuple[float, float]:
    early, late = number("deviation_early", early, least=0), number("deviation_late", late, least=0)
    if late > early:
        raise InputError(
            f"deviation_late, {late:g}, is above deviation_early, {early:g}. "
            "An update cannot add error."
        )
    return early, late


def _samples(early: Any, late: Any) -> tuple[Floats, Floats]:
    labelled = isinstance(early, pd.Series) and isinstance(late, pd.Series)
    if labelled and not early.index.equals(late.index):
        raise InputError("errors_early and errors_late must have the same index.")
    early, late = numbers("errors_early", early), numbers("errors_late", late)
    if early.ndim != 1 or early.shape != late.shape or not len(early):
        raise InputError(
            "errors_early and errors_late must be lists of equal length, with one pair for each "
            f"past occasion. They have {early.size} and {late.size} values."
        )
    return early, late

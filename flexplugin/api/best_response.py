"""What an owner gains by asking more than its cost, or by withholding."""

from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from flexplugin.api.simulator import simulate
from flexplugin.arrays import Bools
from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.names import suggestion
from flexplugin.inputs.study.cases import Case
from flexplugin.inputs.study.keys import checked
from flexplugin.inputs.study.settings import Offer
from flexplugin.inputs.study.study import Study, require_study
from flexplugin.inputs.timeline.timeline import Timeline
from flexplugin.outputs.results.comparison import paired
from flexplugin.outputs.results.results import Results
from flexplugin.products.options.conduct import offers, owners

_CONFIDENCE = 0.95
_TOTALS = {"total_cost": "added_cost", "load_payment": "added_load_payment"}


def best_response(
    study: Study, owner: str, strategies: Mapping[str, Any], *, case: str = "fa", **options: Any
) -> pd.DataFrame:
    """Simulate each of an owner's offer strategies, while everyone else offers as before.

    Parameters
    ----------
    study
        The network, series and settings.
    owner
        A name in the study's `owners`, or a generator that owns itself.
    strategies
        A list of values for some keys of `[offers.NAME]`. Each combination is a strategy, and
        applies to all the owner's generators.
    case
        The case that each strategy changes, and is compared with.
    **options
        Arguments of `simulate`, other than `cases`.

    Returns
    -------
    pandas.DataFrame
        A row for `case` and one for each strategy, the most profitable first. `profit` is the
        owner's at its true costs, and `gain` is how much more that is than in `case`. With draws,
        `gain_low` and `gain_high` are the gain's paired 95 % interval, which does not allow for
        picking the best of many. `added_cost` and `added_load_payment` are what the strategy adds
        to the system's cost and to what loads pay. All are weighted totals in $, and means over the
        draws if there are any.

    Examples
    --------
    >>> fp.best_response(study, "acme", {"strike_markup": [0, 0.5], "withheld": [0, 0.5]})
    """
    if "cases" in options:
        raise InputError("best_response makes its own cases. Name their base with case=.")
    settings, grid = require_study(study).settings.of_case(case), Timeline(study).grid
    owner_of = owners(settings, grid)
    owned = (owner_of == owner).to_numpy(dtype=bool)
    units = zip(grid.generators.names, offers(settings, grid), owned, strict=False)
    present = {name: offer.model_dump() for name, offer, is_own in units if is_own}
    if not present:
        raise InputError(f"'{owner}' owns no generator.{suggestion(owner, {*owner_of} - {owner})}")
    tried = _combinations(strategies)
    cases = {
        name: Case(name, case, offers={unit: offer | keys for unit, offer in present.items()})
        for name, keys in tried.items()
        if any(offer | keys != offer for offer in present.values())
    }
    results = simulate(study, cases=[case, *cases.values()], **options)
    gains = _gains(results, [case, *cases], owned)
    table = pd.DataFrame.from_dict(tried, "index").reindex(gains.index).join(gains)
    return table.rename_axis("case").sort_values("gain", ascending=False, kind="stable")


def _combinations(strategies: Mapping[str, Any]) -> dict[str, dict[str, float]]:
    """By the name of its case."""
    if not isinstance(strategies, Mapping) or not strategies:
        raise InputError(f"strategies needs a list for some of {listed(Offer.model_fields)}.")
    lists = [list(v) if isinstance(v, Iterable) else [v] for v in strategies.values()]
    if not all(lists):
        raise InputError("strategies has an empty list.")
    tried = [
        checked(Offer, dict(zip(strategies, values, strict=True)), "strategies").model_dump(
            exclude_unset=True
        )
        for values in product(*lists)
    ]
    return {"+".join(f"{k}{v:.12g}" for k, v in keys.items()): keys for keys in tried}


def _gains(results: Results, cases: list[str], owned: Bools) -> pd.DataFrame:
    """Over the first case. They are weighted totals: of the draws, or else of the actuals."""
    weights, read = results._weights(), results._outcomes(None)
    summary = results.summary().set_index(["case", "date"])
    losses, totals = {}, {}
    for case in cases:
        kind = results.settlement(case, weights.index[0])["component"].values
        own = np.flatnonzero(np.isin(kind, ["Generator", "StorageUnit"]))[owned]
        days = {day: read(case, day) for day in weights.index}
        losses[case] = [-np.atleast_2d(d["profit"])[:, own].sum(axis=1) for d in days.values()]
        totals[case] = {
            column: weights.to_numpy()
            @ [np.mean(data.get(name, summary.at[(case, day), name])) for day, data in days.items()]
            for name, column in _TOTALS.items()
        }
    table = paired(losses, weights.to_numpy(), cases[0], _CONFIDENCE)
    table.columns = ["profit", "gain", "gain_low", "gain_high"]
    added = pd.DataFrame.from_dict(totals, "index")
    return table.assign(profit=-table["profit"]).join(added - added.iloc[0])

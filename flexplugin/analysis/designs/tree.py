"""A fleet, and the ways in which each of its hours can turn out."""

import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from pypsa.costs import periodized_cost

from flexplugin.analysis.designs.branching import Branching
from flexplugin.analysis.designs.drawn import drawn_hours
from flexplugin.analysis.designs.example import example_network, example_outcomes
from flexplugin.analysis.designs.given import given_hours
from flexplugin.analysis.designs.hour import Hour
from flexplugin.arrays import Floats
from flexplugin.errors import FlexpluginWarning, listed
from flexplugin.grid.support import require_network
from flexplugin.grid.table import ComponentTable
from flexplugin.inputs.study.settings import Penalties
from flexplugin.inputs.study.study import Study, require_study

_YEAR = 8760  # hours


class ScenarioTree:
    """The ways in which each hour can turn out: first a type of day, then a real-time outcome.

    The day-ahead energy market knows the type of day, but not the outcome.

    Parameters
    ----------
    network : pypsa.Network
        The fleet and the loads. It is left unchanged. Its snapshots count by their `objective`
        weighting.
    outcomes
        A row for each outcome, which applies at every snapshot. `probability` is for the whole
        tree, and is equal by default. Without `day_type` there is one type. Every other column
        gives the MW of a load, or the MW available from a generator; a load that has a generator's
        name is `Load NAME`. A generator with a column sells no reserve, unless it is committable:
        its column then describes outages.
    """

    def __init__(self, network: Any, outcomes: pd.DataFrame) -> None:
        require_network(network)
        self._hold(network, *given_hours(network, outcomes), Penalties())

    @classmethod
    def from_study(
        cls,
        study: Study,
        *,
        days: Any = None,
        hours: Sequence[int] | None = None,
        day_types: int = 3,
        outcomes: int = 5,
    ) -> Self:
        """Build a tree from draws of a study's forecast errors.

        Parameters
        ----------
        study
            Its storage and portfolios are left out, with a warning.
        days : int or str or list or pandas.DataFrame
            As for `simulate`. By default, the study's.
        hours
            The local hours, from 0 to 23, that stand for each day. By default, all.
        day_types
            The number of types of day. Type 1 has the least risk.
        outcomes
            The number of outcomes on each type of day.

        Returns
        -------
        ScenarioTree
            Each of its outcomes is the mean of 16 draws.
        """
        require_study(study)
        if study.portfolios:
            message = "The study's portfolios are left out, as no design has their products."
            warnings.warn(message, FlexpluginWarning, stacklevel=2)
            study = study.replace(portfolios=[])
        tree, drawn = cls.__new__(cls), drawn_hours(study, days, hours, day_types, outcomes)
        tree._hold(study.network, *drawn, study.settings.penalties)
        return tree

    @classmethod
    def example(cls, load: float = 490) -> Self:
        """Build the published tree of wind outcomes, with a synthetic fleet of 510 MW.

        The wind gives 111 or 101 MW on a day of low risk, 156 or 56 at medium risk, and 206 or 6 at
        high risk.

        Parameters
        ----------
        load
            The load, in MW.

        Returns
        -------
        ScenarioTree
            One hour, with six equally likely outcomes.
        """
        return cls(example_network(load), example_outcomes())

    def __repr__(self) -> str:
        types, outcomes = len(self._branching.day_types), len(self._branching.outcomes)
        return f"<ScenarioTree: hours {len(self._hours)}, day types {types}, outcomes {outcomes}>"

    @property
    def table(self) -> pd.DataFrame:
        """By time and outcome: `day_type`, `probability`, and MW of `load` and `available`."""
        tree = self._branching
        shared = {"day_type": tree.day_types[tree.day_type], "probability": tree.probability}
        tables = [
            pd.DataFrame(shared, tree.outcomes).assign(
                load=hour.fleet.load, available=hour.fleet.ceiling.sum(axis=1)
            )
            for hour in self._hours
        ]
        return pd.concat(
            tables, keys=[hour.time for hour in self._hours], names=["time", "outcome"]
        )

    def _hold(
        self, network: Any, branching: Branching, hours: list[Hour], penalties: Penalties
    ) -> None:
        self._branching, self._hours, self._penalties = branching, hours, penalties
        units = ComponentTable(network, "Generator", network.snapshots)
        columns = {"carrier": units.text("carrier"), "capacity": units["p_nom"]}
        self._units = pd.DataFrame(columns | {"investment": _investment(units)}, units.names)
        if len(stores := ComponentTable(network, "StorageUnit", network.snapshots).names):
            message = f"StorageUnit {listed(stores)} is left out, as each hour stands alone."
            warnings.warn(message, FlexpluginWarning, stacklevel=3)


def _investment(units: ComponentTable) -> Floats:
    """$/MW per hour, from PyPSA's costs for a year."""
    static = units.static
    units.refuse(
        (static["overnight_cost"].notna() & static["discount_rate"].isna()).to_numpy(),
        "overnight_cost needs a discount_rate",
    )
    names = ("capital_cost", "overnight_cost", "discount_rate", "lifetime", "fom_cost")
    return np.asarray(periodized_cost(*(static[name] for name in names)), dtype=float) / _YEAR

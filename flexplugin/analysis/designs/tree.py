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
    """For each hour: types of day, which the energy exchange knows, and then real-time outcomes.

    `outcomes` has a row for each, with its `day_type`, its `probability` and the MW of each
    uncertain generator or load. It applies at every snapshot. The network is left unchanged.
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
        """From the study's forecast errors, with so many `outcomes` on each type of day.

        `days` is as for `simulate`. `hours` picks local hours, from 0 to 23, to stand for each day.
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
        """The published tree of wind outcomes, with a synthetic fleet of 510 MW beside the wind."""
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

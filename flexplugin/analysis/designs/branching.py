"""The shape of a tree: the type of day is learnt first, and then the outcome."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats, Ints


@dataclass(frozen=True)
class Branching:
    day_types: pd.Index
    outcomes: pd.Index
    day_type: Ints  # by outcome
    probability: Floats  # by outcome, from the root

    @property
    def type_probability(self) -> Floats:
        return np.bincount(self.day_type, self.probability)

    def expected(self, values: Floats) -> Floats:
        """From (outcome, ...) to the mean on each type of day."""
        member = self.day_type == np.arange(len(self.day_types))[:, None]
        return np.tensordot(member * self.probability / self.type_probability[:, None], values, 1)

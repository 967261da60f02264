"""The keys of two-stage procurement in a simulation."""

from datetime import timedelta
from typing import Self

from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from flexplugin.inputs.study.durations import HOUR, Duration
from flexplugin.inputs.study.section import Section


class Procurement(Section):
    """Relief is counted in MW of flow."""

    branch: str
    """The line or transformer to relieve."""
    provider: str
    """The generator that relieves it, which runs only as far as it has been bought."""
    cost_early: PositiveFloat
    """The price of the early auction, in $/MWh of flow."""
    cost_late: PositiveFloat
    """The price of the late auction, in $/MWh of flow."""
    penalty: NonNegativeFloat
    """$/MWh of flow that the operator reckons for a need that neither auction covers."""
    deviation_early: NonNegativeFloat
    """The standard deviation of the normal error in the forecast flow at the early auction, in
    MW."""
    deviation_late: NonNegativeFloat
    """The same at the late auction. It may not be larger."""
    lead_early: Duration = timedelta(hours=3)
    """Whole hours from the early auction to the start of its hour."""
    lead_late: Duration = timedelta(hours=1)
    """The same for the late auction: one hour or more, and less than `lead_early`."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.deviation_late > self.deviation_early:
            raise ValueError("deviation_late is above deviation_early. An update cannot add error.")
        if self.lead_early % HOUR or self.lead_late % HOUR:
            raise ValueError("lead_early and lead_late must be whole hours.")
        if not HOUR <= self.lead_late < self.lead_early:
            raise ValueError("lead_late must be 1h or more, and shorter than lead_early.")
        return self

"""On the hour, units that fail go to zero and leave the schedule until they are repaired."""

from dataclasses import replace

import numpy as np
import xarray as xr

from flexplugin.inputs.timeline.outages import tripped, until_repaired
from flexplugin.model.market.variables import dataset, labels
from flexplugin.simulation.cases import CaseSpec
from flexplugin.simulation.stages.stage import (
    Handover,
    RealTimeStage,
)


class UnitTrips(RealTimeStage):
    name = "forced_outages"

    @staticmethod
    def is_part_of(case: CaseSpec) -> bool:
        return case.settings.forced_outages

    def is_due(self, handover: Handover) -> bool:
        out = self.inputs.out
        return super().is_due(handover) and out is not None and bool(out[handover.now + 1].any())

    def run(self, handover: Handover) -> Handover:
        grid, now, scheduled = self.inputs.grid, handover.now, handover.schedule.status
        known, out = self.inputs.with_outages(now)
        later = until_repaired(grid, scheduled[now:], out[now:], handover.state)
        handover = handover.rescheduled(np.vstack([scheduled[:now], later]), out[now])
        state = tripped(grid, handover.state, out[now])
        return replace(handover, known=known, found=known, state=state)

    def results(self, handover: Handover) -> list[xr.Dataset]:
        steps = self.inputs.steps
        out = self.inputs.with_outages(steps - 1)[1][:steps]
        return [dataset(labels(self.inputs.grid.cut(0, steps)), outage=out.astype(np.int8))]

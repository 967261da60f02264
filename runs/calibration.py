"""How often net output lies between its levels: python runs/calibration.py [STUDY]"""

import sys

import numpy as np
import pandas as pd

import flexplugin as fp
from flexplugin.inputs.timeline.timeline import Timeline

study = fp.Study.from_file(sys.argv[1] if len(sys.argv) > 1 else "ercot-like")
timeline, levels, actuals = Timeline(study), [], []
for day in timeline.dates()[::3]:
    inputs = timeline.inputs(day, with_levels=True)
    grid = (
        inputs.with_forecast(inputs.grid, inputs.outlook.actual)
        .cut(0, inputs.steps)
        .coarsened(inputs.per_hour)
    )
    members = inputs.levels.members.groupby("component")["name"].agg(list)
    supply = grid.generators.p_max[:, grid.generators.names.isin(members.get("Generator", []))]
    demand = grid.loads.p[:, grid.loads.names.isin(members.get("Load", []))]
    actuals.append(supply.sum(axis=1) - demand.sum(axis=1))
    levels.append(inputs.levels.levels.sum(axis=2))

below = (np.concatenate(actuals)[:, None] < np.concatenate(levels)).mean(axis=0)
print("Hours with the actual below each percentile, %")
print(pd.Series(100 * below, study.settings.flexibility.percentiles).round(1).to_string())

"""How often net output lies between its levels: python runs/calibration.py [STUDY]"""

import sys

import numpy as np
import pandas as pd

import flexplugin as fp

study = fp.Study.from_file(sys.argv[1] if len(sys.argv) > 1 else "ercot-like")
levels, actuals = [], []
for day in map(study.day, study.net_load()["date"].unique()[::3]):
    actuals.append(day.actual.sum(axis=1))
    levels.append(day.levels.sum("name"))

below = (np.concatenate(actuals)[:, None] < np.concatenate(levels)).mean(axis=0)
print("Hours with the actual below each percentile, %")
print(pd.Series(100 * below, study.settings.flexibility.percentiles).round(1).to_string())

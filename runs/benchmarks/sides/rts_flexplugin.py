"""flexplugin's day on RTS-GMLC: with its own defaults, or matched to what Prescient models."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pypsa
from job import Figures, Job, serve

from flexplugin import Study, simulate


def run(job: Job) -> Figures:
    study = Study(
        job.data,
        day_ahead={"horizon": f"{job.horizon}h"},
        real_time={"step": f"{job.step}min"},
        ancillary={
            "regulation_up": job.reserves["Reg_Up"],
            "regulation_down": job.reserves["Reg_Down"],
            "responsive": job.reserves["Spin_Up"],
        },
        solver={"gap": job.gap, "time_limit": job.time_limit},
    )
    if job.matched:
        study = matched(study, job)
    results = simulate(
        study,
        days=[job.day],
        cases=["bau"],
        out=job.out / "results",
        workers=1,
        overwrite=True,
        report=False,
    )
    day, lmp = results.summary().iloc[0], results.real_time("bau", results.dates[0])["lmp"]
    return {
        "cost": day["production_cost"],
        "demand": day["load_mwh"],
        "shed": day["shed_mwh"],
        "curtailed": day["curtailed_mwh"],
        "congested": float((lmp.max("bus") - lmp.min("bus") > job.spread).mean()),
    }


def matched(study: Study, job: Job) -> Study:
    study = study.replace(
        real_time={"lookahead": f"{(job.window - 1) * job.step}min"},
        penalties={"lost_load": job.lost_load, "over_generation": job.lost_load},
    )
    as_prescient_reads(study.network)
    # With no other days there is no warm-up, and no history to correct the forecast's bias by.
    first = pd.Timestamp(job.day)
    hours = slice(first, first + pd.Timedelta(hours=job.horizon, seconds=-1))
    study.profiles = [within(profile, hours) for profile in study.profiles]
    return study


def as_prescient_reads(network: pypsa.Network) -> None:
    network.storage_units["active"] = False
    units = network.generators
    units["active"] = units["carrier"] != "csp"
    units["start_time"] = np.inf  # real time starts nothing
    least = units["p_min_pu"].where(units["committable"])
    units["ramp_limit_start_up"] = units["ramp_limit_shut_down"] = least
    units["p_init"] = least * units["p_nom"]


def within(profile: Any, hours: slice) -> Any:
    """Prescient does not smooth the hourly forecast either."""
    forecast = None if profile.forecast is None else profile.forecast.loc[hours]
    return replace(profile, actual=profile.actual.loc[hours], forecast=forecast, interpolate=False)


if __name__ == "__main__":
    serve(run)

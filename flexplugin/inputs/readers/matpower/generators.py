"""A case's generators, with their costs, ramps and fuels."""

import numpy as np
import pandas as pd

from flexplugin.errors import listed
from flexplugin.inputs.readers.matpower.tables import Fields, costs, labels, refuse
from flexplugin.inputs.readers.offers import offers

# From genfuel, or genfuel and gentype. Any other fuel is its own carrier.
_CARRIERS = {
    "ng": "gas",
    "ng GT": "gas_ct",
    "ng IC": "gas_ct",
    "ng ST": "gas_steam",
    **{f"ng {part}": "gas_cc" for part in ("CA", "CC", "CS", "CT")},
    "dfo": "oil",
    "rfo": "oil",
    "unknown": "",
}


def read_generators(
    fields: Fields, gen: pd.DataFrame, control: pd.Series, demand: float, notes: list[str]
) -> pd.DataFrame:
    """`control` is that of each bus."""
    refuse("gen", gen.active & (gen.PMIN > gen.PMAX), "PMIN is above PMAX")
    gen = gen.join(costs(fields, "gencost", gen.index)).assign(carrier=_carriers(fields, gen.index))
    gen = gen.set_axis(_names(fields, gen.index))
    limits = pd.DataFrame({"low": np.minimum(gen.PMIN, gen.PMAX), "high": gen.PMAX})
    units = offers(limits, gen.cost.tolist(), demand, notes)
    if len(off := gen.index[~gen.active]):
        notes.append(f"{listed(off)}: out of service in the case, and so never run.")
    ramp = (_hourly_ramp(gen) / units.p_nom).replace(np.inf, np.nan)
    return units.assign(
        bus=gen.GEN_BUS,
        active=gen.active,
        carrier=gen.carrier,
        committable=(gen.start != 0) | (gen.stop != 0),
        start_up_cost=gen.start,
        shut_down_cost=gen.stop,
        ramp_limit_up=ramp,
        ramp_limit_down=ramp,
        control=gen.GEN_BUS.map(control),
        q_set=gen.QG,
        q_min=gen.QMIN,
        q_max=gen.QMAX,
    )


def _names(fields: Fields, rows: pd.Index) -> list[str]:
    given, fallback = labels(fields, "gen_name", rows), rows.map("gen {}".format)
    usable = (given != "") & ~given.duplicated(keep=False) & ~given.isin(fallback)
    return list(given.where(usable, fallback))


def _carriers(fields: Fields, rows: pd.Index) -> list[str]:
    fuels, kinds = labels(fields, "genfuel", rows), labels(fields, "gentype", rows)
    return [
        _CARRIERS.get(f"{fuel.lower()} {kind.upper()}", _CARRIERS.get(fuel.lower(), fuel.lower()))
        for fuel, kind in zip(fuels, kinds, strict=True)
    ]


def _hourly_ramp(gen: pd.DataFrame) -> pd.Series:
    """MW/h from the first of the three rates that is given."""
    rates = pd.concat([60 * gen.RAMP_AGC, 2 * gen.RAMP_30, 6 * gen.RAMP_10], axis=1)
    return rates.where(rates > 0).bfill(axis=1).iloc[:, 0]

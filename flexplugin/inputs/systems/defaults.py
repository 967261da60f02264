"""Fill the commitment data that a network lacks with those typical of each carrier."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pypsa

from flexplugin.errors import InputError, listed
from flexplugin.grid.attributes import ATTRIBUTES, column
from flexplugin.grid.reduce import snapshot_hours
from flexplugin.inputs.readers.conversion.frames import active, dense
from flexplugin.inputs.readers.names import plain, suggestion
from flexplugin.inputs.systems.thermal import OPERATION

# Other names for a row's carrier: those of PyPSA-Eur and PyPSA-USA, and fuels with no technology.
SYNONYMS = {
    "coal": ("lignite", "hard coal"),
    "gas_cc": ("CCGT", "gas"),
    "gas_ct": ("OCGT",),
    "oil_ct": ("oil",),
}
_KEY = "system.commitment_defaults"
_RAMPS = ("ramp_limit_up", "ramp_limit_down")
_EDGES = ("ramp_limit_start_up", "ramp_limit_shut_down")


def fill_commitment(network: pypsa.Network, chosen: Mapping[str, str]) -> list[str]:
    """`chosen` names the row for some carriers or generators. The notes say what was filled."""
    units = active(network, "Generator")
    sized = np.isfinite(units.p_nom) & (units.p_nom > 0) & (units.p_min_pu >= 0)
    units = units[sized & ~column(units, "Generator", "must_take")]
    rows = _rows(network, chosen)[units.index]
    notes = [_fill(network, group.index, str(row)) for row, group in rows.groupby(rows)]
    weather = units.index.isin(network.generators_t.p_max_pu.columns)
    weather |= units.carrier.str.contains("wind|solar", case=False).to_numpy(bool)
    if len(left := units.carrier[rows.isna() & ~units.committable & ~weather].unique()):
        notes.append(
            f"Carrier {listed(left, 10)} has no commitment defaults. To give it some, write as in "
            f'commitment_defaults = {{ "{left[0]}" = "gas_ct" }}.'
        )
    return [note for note in notes if note]


def _rows(network: pypsa.Network, chosen: Mapping[str, str]) -> pd.Series:
    units = network.generators
    for key, row in chosen.items():
        if row not in list(OPERATION):
            raise InputError(f"{_KEY}: '{row}' is not among {listed(OPERATION, 10)}.")
        if key not in (known := {*units.carrier, *units.index}):
            hint = suggestion(key, known)
            raise InputError(f"{_KEY}: no generator has the carrier or the name '{key}'.{hint}")
    usual = {plain(name): row for row in OPERATION for name in (row, *SYNONYMS.get(row, ()))}
    rows = [
        chosen.get(name) or chosen.get(carrier) or usual.get(plain(carrier))
        for name, carrier in units.carrier.items()
    ]
    return pd.Series(rows, units.index, object)


def _fill(network: pypsa.Network, names: pd.Index, row: str) -> str:
    filled: dict[str, int] = {}

    def fill(attribute: str, values: object) -> pd.Index:
        blank = names[_is_blank(network, attribute, names)]
        if len(blank):
            _set(network, attribute, pd.Series(values, names)[blank])
            filled[attribute] = len(blank)
        return blank

    typical, step, units = OPERATION[row], snapshot_hours(network), network.generators
    fresh = fill("committable", True)
    fill("p_min_pu", np.minimum(typical.minimum, _room(network, names)))
    minimum = dense(network, "Generator", "p_min_pu", names).max()
    for attribute in _RAMPS:
        fill(attribute, typical.ramp * step)
    for attribute in _EDGES:
        fill(attribute, (minimum + typical.first_step).clip(upper=1))
    timed = fill("min_up_time", int(np.ceil(typical.min_up / step)))
    fill("min_down_time", int(np.ceil(typical.min_down / step)))
    fill("start_time", float(typical.start_time))
    warm = column(units, "Generator", "start_up_cost_warm").fillna(
        column(units, "Generator", "start_up_cost_cold")
    )
    fill("start_up_cost", np.fmin(typical.hot_start * units.p_nom[names], warm[names]))
    _free_at_start(network, timed, fresh, typical.starts_on)
    counts = (name if n == len(names) else f"{name} ({n})" for name, n in filled.items())
    note = f"Defaults for {row} fill {', '.join(counts)} of {listed(names, 2)}."
    return note if filled else ""


def _is_blank(network: pypsa.Network, attribute: str, names: pd.Index) -> np.ndarray:
    """At its default, which is all that a PyPSA network can say of a missing value."""
    generators = network.components["Generator"]
    if attribute in ATTRIBUTES["Generator"]:
        values = column(generators.static, "Generator", attribute)[names]
        default = ATTRIBUTES["Generator"][attribute].default
    else:
        values, default = (
            generators.static.loc[names, attribute],
            generators.defaults.default[attribute],
        )
    varies = names.isin(list(generators.dynamic.get(attribute, ())))
    return (values.isna() | (values == default)).to_numpy() & ~varies


def _set(network: pypsa.Network, attribute: str, values: pd.Series) -> None:
    units = network.generators
    if attribute in ATTRIBUTES["Generator"]:
        units[attribute] = column(units, "Generator", attribute)
    units.loc[values.index, attribute] = values


def _room(network: pypsa.Network, names: pd.Index) -> pd.Series:
    """The highest minimum with which a unit can still start, stop and run when derated."""
    available = dense(network, "Generator", "p_max_pu", names)
    edges = network.generators.loc[names, list(_EDGES)].min(axis=1)
    return np.fmin(available.where(available > 0).min(), edges).fillna(1)


def _free_at_start(network: pypsa.Network, timed: pd.Index, fresh: pd.Index, on: bool) -> None:
    """A filled minimum time must not lock a unit on because its history is missing too."""
    units = network.generators
    unstated = (units.up_time_before == 1) & (units.down_time_before == 0)
    timed = timed[unstated[timed]]
    units.loc[timed, "up_time_before"] = units.min_up_time[timed]
    if not on:
        units.loc[fresh[unstated[fresh] & units.p_init[fresh].isna()], "up_time_before"] = 0

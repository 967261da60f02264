"""An instance's penalties, contingencies and reserve, which are no part of a PyPSA network."""

from math import inf
from typing import Any

import numpy as np

from flexplugin.arrays import Floats
from flexplugin.inputs.readers.uc_jl.clock import Clock
from flexplugin.inputs.readers.uc_jl.record import Record


def penalties(
    parameters: Record, lines: dict[str, Record], clock: Clock, notes: list[str]
) -> dict[str, float]:
    """The study's [penalties], in $/MWh."""
    balance = parameters.series("Power balance penalty ($/MW)", clock.steps, 1000)
    given = {"lost_load": balance, "over_generation": balance}
    if lines:
        each = [
            line.series("Flow limit penalty ($/MW)", clock.steps, 5000) for line in lines.values()
        ]
        given["overload"] = np.array(each)
    if any(np.ptp(values) for values in given.values()):
        notes.append("Where a penalty varies by line or in time, its highest value holds for all.")
    return {key: float(values.max()) / clock.step for key, values in given.items()}


def security(
    instance: Record, lines: dict[str, Record], clock: Clock, notes: list[str]
) -> dict[str, Any]:
    """The study's [security], if that can express the contingencies."""
    events = instance.records("Contingencies").values()
    lost = [names for event in events if (names := event.get("Affected lines", []))]
    if not lost or not lines:
        return {}
    normal, emergency = (
        np.array(
            [line.series(f"{kind} flow limit (MW)", clock.steps, inf) for line in lines.values()]
        )
        for kind in ("Normal", "Emergency")
    )
    if np.isinf(emergency).all():
        return {}  # no contingency can bind
    with np.errstate(all="ignore"):
        ratios = (emergency / normal)[np.isfinite(normal) | np.isfinite(emergency)]
    single = all(isinstance(names, list) and len(names) == 1 for names in lost)
    if single and 1 <= ratios.min() <= ratios.max() < 1.001 * ratios.min():
        names = list(dict.fromkeys(str(names[0]) for names in lost))
        return {"n_minus_1": True, "contingencies": names, "emergency_rating": float(ratios.min())}
    notes.append(
        "The file's contingencies are not held: [security] takes single lines, and one ratio of "
        "emergency to normal limits."
    )
    return {}


def spinning_reserve(
    instance: Record, units: dict[str, Record], clock: Clock, notes: list[str]
) -> tuple[Floats, list[str]]:
    """MW by step of the first spinning reserve, and the thermal units that may not hold it."""
    eligible = {name: unit.get("Reserve eligibility", []) for name, unit in units.items()}
    if "Spinning (MW)" in Record("Reserves", instance.get("Reserves", {})):  # before version 0.3
        amount = instance.record("Reserves").series("Spinning (MW)", clock.steps)
        key = "Provides spinning reserves?"
        return amount, [name for name, unit in units.items() if unit.flag(key) is False]
    amounts, kinds = {}, {}
    for name, reserve in instance.records("Reserves").items():
        amounts[name], kinds[name] = reserve.series("Amount (MW)", clock.steps), reserve.get("Type")
    first = next((name for name, kind in kinds.items() if str(kind).lower() == "spinning"), None)
    notes += [
        f"The {kind} reserve '{name}' is not read." for name, kind in kinds.items() if name != first
    ]
    if first is None or not amounts[first].any():
        return np.zeros(clock.steps), []
    return amounts[first], [name for name, names in eligible.items() if first not in names]

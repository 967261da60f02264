"""Rules that the stored load and availability are those of the inputs."""

from collections.abc import Iterator

import numpy as np

from flexplugin.arrays import Floats
from flexplugin.audit.actuals import Actuals
from flexplugin.audit.findings import Excess
from flexplugin.audit.inputs import members
from flexplugin.audit.intervals import means
from flexplugin.audit.stages import StoredStage, network_availability, unseen
from flexplugin.audit.tables import RawTable


def actuals(stage: StoredStage) -> Iterator[Excess]:
    inputs, edges = stage.inputs, stage.edges
    load, available = inputs.loads.series("p_set", edges), network_availability(inputs, edges)
    available = np.where(stage.failed, 0, available)
    if "outage" in stage.data:
        yield Excess("outage", inputs.generators.names, abs(stage["outage"] - stage.failed), 0)
    yield from _compare("load", stage, stage["load_p"], inputs.loads, load, inputs.demand)
    yield from _compare(
        "availability", stage, stage["available"], inputs.generators, available, inputs.supply
    )


def scheduled_load(market: StoredStage, real_time: StoredStage) -> Iterator[Excess]:
    """Where the market knows the load, it schedules that."""
    inputs, hours = market.inputs, market.edges
    expected = inputs.loads.series("p_set", hours).copy()
    whole = hours[hours <= real_time.edges[-1]]
    for each in inputs.demand:
        expected[:, each.index] = each.on(hours)
        if each.interpolated and len(whole) > 1:
            stored = real_time["load_p"][:, each.index]
            expected[: len(whole) - 1, each.index] = means(stored, real_time.edges, whole)
        unknown = unseen(real_time, hours, each.uncertain, each.interpolated)
        cells = np.ix_(unknown, each.index)
        expected[cells] = market["load_p"][cells]
    yield Excess("load", inputs.loads.names, abs(market["load_p"] - expected))


def _compare(
    rule: str,
    stage: StoredStage,
    stored: Floats,
    table: RawTable,
    own: Floats,
    profiles: list[Actuals],
) -> Iterator[Excess]:
    rest = ~members(table, profiles)
    yield Excess(rule, table.names[rest], abs(stored[:, rest] - own[:, rest]))
    yield from (each.compare(rule, stored, stage.edges) for each in profiles)

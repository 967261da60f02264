"""Rules of storage units' power and stored energy."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from flexplugin.arrays import Floats
from flexplugin.audit.findings import Excess, outside
from flexplugin.audit.stages import StoredStage


@dataclass(frozen=True)
class Storage:
    """(time, unit), but for the energy capacity."""

    dispatch_max: Floats
    store_max: Floats
    dispatch_efficiency: Floats
    store_efficiency: Floats
    inflow: Floats
    energy_max: Floats

    @classmethod
    def of(cls, stage: StoredStage) -> "Storage":
        table, edges = stage.inputs.storage, stage.edges
        series = ("efficiency_dispatch", "efficiency_store", "inflow")
        dispatch, store, inflow = (table.series(name, edges) for name in series)
        power = table.mw("p_max_pu", edges), -table.mw("p_min_pu", edges)
        return cls(*power, dispatch, store, inflow, table["p_nom"] * table["max_hours"])

    def gain(self, net: Floats, dispatch: Floats) -> Floats:
        """MW into the store, before any is spilled."""
        charged = (dispatch - net) * self.store_efficiency
        return charged - dispatch / self.dispatch_efficiency + self.inflow


def dispatched(stage: StoredStage) -> Iterator[Excess]:
    storage, names = Storage.of(stage), stage.inputs.storage.names
    net, dispatch, spill = stage["storage_p"], stage["storage_dispatch"], stage["storage_spill"]
    yield Excess("storage_power", names, outside(dispatch, 0, storage.dispatch_max))
    yield Excess("storage_power", names, outside(dispatch - net, 0, storage.store_max))
    yield Excess("storage_power", names, outside(spill, 0, storage.inflow.clip(0)))
    gain = storage.gain(net, dispatch) - spill
    yield from _energy(stage, storage, gain, gain)


def scheduled(stage: StoredStage) -> Iterator[Excess]:
    """The market stores net output alone, so spill and charging while dispatching are a range."""
    storage, names, net = Storage.of(stage), stage.inputs.storage.names, stage["storage_p"]
    yield Excess("storage_power", names, outside(net, -storage.store_max, storage.dispatch_max))
    ends = net.clip(0), np.minimum(storage.dispatch_max, storage.store_max + net)
    gains = np.array([storage.gain(net, end) for end in ends]) - expected_drain(stage, storage)
    yield from _energy(
        stage, storage, gains.min(axis=0) - storage.inflow.clip(0), gains.max(axis=0)
    )


def expected_drain(stage: StoredStage, storage: Storage) -> Floats:
    """MW of stored energy that the products sold are expected to use."""
    drains = [product.drain(stage, storage) for product in stage.inputs.products]
    return np.zeros(storage.inflow.shape) + sum(drains)


def by_resource(stage: StoredStage, by_seller: Floats) -> Floats:
    """Along all generators, then all storage units."""
    values = np.zeros((*by_seller.shape[:-1], len(stage.inputs.sells)))
    values[..., stage.inputs.sells] = by_seller
    return values


def _energy(stage: StoredStage, storage: Storage, least: Floats, most: Floats) -> Iterator[Excess]:
    table, energy = stage.inputs.storage, stage["state_of_charge"]
    retained = (1 - table.series("standing_loss", stage.edges)) ** stage.hours
    change = energy - stage.before(energy, stage.initial.state_of_charge) * retained
    yield Excess("storage_capacity", table.names, outside(energy, 0, storage.energy_max))
    size = outside(change, least * stage.hours, most * stage.hours)
    yield Excess("stored_energy", table.names, size)

"""An AC power flow of one dispatch interval, by pandapower."""

import importlib.util
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flexplugin.errors import SolveError
from flexplugin.grid.names import extended
from flexplugin.inputs.readers.conversion.frames import dense
from flexplugin.inputs.readers.pandapower import Net
from flexplugin.inputs.readers.pypsa_files import quiet
from flexplugin.inputs.study.study import Study
from flexplugin.outputs.export.ac_model import ac_model, import_pandapower
from flexplugin.outputs.export.solved import solved_network

_ROUNDS = 12
_SETTLED = 1e-4  # MW
_ROUNDING = 1e-6  # per unit
_USUAL_BAND = (0.95, 1.05)  # per unit, for a bus without limits


@dataclass(frozen=True, repr=False)
class PowerFlow:
    """What a DC dispatch does in the AC network.

    Attributes
    ----------
    buses : pandas.DataFrame
        The voltage `v` and its limits `v_min` and `v_max` in per unit, and the `angle` in degrees.
        A missing limit is 0.95 or 1.05.
    branches : pandas.DataFrame
        `p` in MW and `q` in Mvar at `bus0`, the `mva` of the heavier end, the `rating` in MVA, the
        `loading` as a share of it, and the `loss` and the market's `dc_flow` in MW.
    net : pandapower.pandapowerNet
        The solved pandapower network.
    """

    buses: pd.DataFrame
    branches: pd.DataFrame
    net: Net

    @property
    def losses(self) -> float:
        """The active losses of all branches, in MW."""
        return float(self.branches["loss"].sum())

    @property
    def overloads(self) -> pd.DataFrame:
        """The branches beyond their rating, the worst first."""
        beyond = self.branches[self.branches["loading"] > 1 + _ROUNDING]
        return beyond.sort_values("loading", ascending=False)

    @property
    def voltage_violations(self) -> pd.DataFrame:
        """The buses outside their limits, the worst first."""
        buses = self.buses
        miss = np.maximum(buses["v_min"] - buses["v"], buses["v"] - buses["v_max"])
        return buses.loc[miss[miss > _ROUNDING].sort_values(ascending=False).index]

    def __repr__(self) -> str:
        low, high = self.buses["v"].agg(["min", "max"])
        return (
            f"<PowerFlow: {self.losses:,.1f} MW of losses, {len(self.overloads)} overloads, "
            f"{low:.3f} to {high:.3f} pu, {len(self.voltage_violations)} voltage violations>"
        )


@quiet()
def power_flow(study: Study, interval: xr.Dataset, **options: Any) -> PowerFlow:
    """`interval` is one step of a real_time group. `options` go to pandapower's `runpp`."""
    network = solved_network(study, interval)
    net = ac_model(network, _reactive_demand(study, network, interval))
    _solve(net, options)
    branches = _branches(net)
    scheduled = interval["flow"].isel(time=0).to_series().reindex(branches.index)
    return PowerFlow(_buses(net), branches.assign(dc_flow=scheduled), net)


def _reactive_demand(study: Study, network: Any, interval: xr.Dataset) -> pd.Series:
    """Each load keeps the power factor that the study's network gives it, also when it is shed."""
    loads, own = network.loads, study.network
    p, q = (dense(own, "Load", name, loads.index) for name in ("p_set", "q_set"))
    if len(q) > 1:
        row = max(own.snapshots.searchsorted(network.snapshots[0], "right") - 1, 0)
        p, q = p.iloc[[min(row, len(p) - 1)]], q.iloc[[row]]
    mw = network.loads_t.p.iloc[0]
    mvar = (q.mean() * mw / p.mean().replace(0, np.nan)).fillna(q.mean())
    shed = interval["shed"].isel(time=0).to_series() / mw.clip(lower=0).groupby(loads.bus).sum()
    return mvar * (1 - loads.bus.map(shed.fillna(0)))


def _solve(net: Net, options: dict[str, Any]) -> None:
    """The market is lossless. An island's generators share its losses by their output."""
    pp, units = import_pandapower(), net.gen
    island = units.bus.map(net.bus.island)
    weight = units.p_mw.clip(lower=0) + 1e-9 * units.slack
    share = weight / weight.groupby(island).transform("sum")
    numba = importlib.util.find_spec("numba") is not None
    options = {"numba": numba, "calculate_voltage_angles": True, "max_iteration": 30} | options
    for turn in range(_ROUNDS):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # a diverging solve overflows on its way
                pp.runpp(net, **options | ({"init": "results"} if turn else {}))
        except pp.LoadflowNotConverged:
            raise SolveError(
                "The AC power flow does not converge. Check that v_nom is in kV and impedances in "
                "ohms. If they are, this dispatch may need more reactive power than the grid has."
            ) from None
        excess = (net.res_gen.p_mw - net.gen.p_mw).groupby(island).transform("sum")
        if excess.abs().max() < _SETTLED:
            return
        net.gen["p_mw"] += share * excess


def _buses(net: Net) -> pd.DataFrame:
    bus, result = net.bus, net.res_bus
    columns = {
        "v": result.vm_pu,
        "angle": result.va_degree,
        "v_min": bus.min_vm_pu.where(bus.min_vm_pu > 0, _USUAL_BAND[0]),
        "v_max": bus.max_vm_pu.where(np.isfinite(bus.max_vm_pu), _USUAL_BAND[1]),
    }
    return pd.DataFrame(columns).set_axis(pd.Index(bus["name"], name="bus"))


def _branches(net: Net) -> pd.DataFrame:
    def power(kind: str, side: str) -> np.ndarray:
        """MVA into one end of each branch, with the shunt that belongs to it."""
        result = net[f"res_{kind}"]
        shunt = net.res_shunt.reindex(net[kind].get(f"{side}_shunt", np.full(len(result), -1)))
        own = result[[f"p_{side}_mw", f"q_{side}_mvar"]].to_numpy(float)
        return (own + shunt[["p_mw", "q_mvar"]].fillna(0).to_numpy(float)) @ [1, 1j]

    sent = np.append(power("line", "from"), power("trafo", "hv"))
    returned = np.append(power("line", "to"), power("trafo", "lv"))
    rating = np.concatenate([net[kind].get("rating_mva", []) for kind in ("line", "trafo")])
    names = extended(pd.Index(net.line["name"]), pd.Index(net.trafo["name"]), "Transformer")
    mva = np.maximum(abs(sent), abs(returned))
    columns = {"p": sent.real, "q": sent.imag, "mva": mva, "rating": rating}
    table = pd.DataFrame(columns, names.rename("branch"))
    return table.assign(loading=table["mva"] / table["rating"], loss=(sent + returned).real)

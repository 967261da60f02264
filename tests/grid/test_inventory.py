"""Each input in PyPSA's own tables is read, refused or named, and what is read means the same."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from planning import study
from small import OFF, add, battery, clear, near, one_bus, optimize, ramp, strict, two_buses, unit

import flexplugin as fp
from flexplugin.grid.inventory import idle_attributes, inventoried, unknown_attributes
from flexplugin.inputs.readers.problems import Doubt

pytestmark = strict


def doubts(converted):
    return " ".join(note for note in converted.notes if isinstance(note, Doubt))


def test_no_input_of_the_installed_pypsa_is_unknown():
    n = pypsa.Network()
    whole = {"Process", "LineType", "TransformerType", "Shape", "SubNetwork"}
    for kind in n.all_components - whole:
        unknown = unknown_attributes(n.components[kind])
        assert list(unknown) == [], kind


@pytest.mark.slow
def test_what_is_named_as_unused_does_not_move_pypsas_dispatch():
    n = two_buses([50, 120], 60, a=unit(10, bus="far"), b=unit(40), store=battery(10, 5))
    n.add("Link", "link", bus0="far", bus1="bus", p_nom=10)
    n.add("Transformer", "t", bus0="far", bus1="bus", x=9, s_nom=10)
    n.add("ShuntImpedance", "shunt", bus="bus")
    n.add("Store", "tank", bus="bus", e_nom=5)
    n.add("Carrier", "AC")
    before, changed = clear(study(n).network).objective, []
    for component in inventoried(n):
        for name in idle_attributes(component):
            default = component.defaults.at[name, "default"]
            other = not default if component.static[name].dtype == bool else 7
            component.static[name] = "pi" if name == "model" else other
            changed.append((component.name, name))
    n.transformers[["g", "b"]] = 1e-9  # in the T model they also change the reactance
    converted = study(n)
    near([clear(converted.network).objective, optimize(n).objective], [before] * 2, 0.01)
    named = {part.split()[0]: part for part in converted.notes[0].split(": ")[1].split("; ")}
    assert len(changed) > 70 and all(f"'{name}'" in named[kind] for kind, name in changed)


@pytest.mark.parametrize("in_time", [False, True])
def test_an_input_that_a_later_pypsa_adds_is_named_once_it_is_used(in_time):
    n = one_bus([50, 50], a=unit(10), b=unit(20))
    generators = n.c.generators
    defaults = generators.defaults.copy()
    defaults.loc["wear_cost"] = defaults.loc["marginal_cost_quadratic"]
    object.__setattr__(
        generators,
        "ctype",
        type(generators.ctype)(**vars(generators.ctype) | {"defaults": defaults}),
    )
    generators.static["wear_cost"] = 0.0
    clear(n)
    if in_time:
        generators.dynamic["wear_cost"] = pd.DataFrame({"b": [0.0, 3]}, n.snapshots)
    else:
        generators.static.loc["b", "wear_cost"] = 3.0
    with pytest.warns(fp.FlexpluginWarning, match="Generator 'b': wear_cost is not known"):
        clear(n)
    assert "Generator 'b': wear_cost is not known" in doubts(study(n))


def test_a_misspelt_column_and_commitment_data_without_commitment_are_named():
    n = one_bus(50, a=unit(0, min_up_time=4))
    n.generators["marginal_costs"] = 30
    converted = study(n)
    assert "'marginal_costs' has no effect. Did you mean 'marginal_cost'" in doubts(converted)
    assert "'a': 'min_up_time' has no effect unless" in " ".join(converted.notes)


def test_a_link_that_gains_backwards_is_named():
    n = one_bus(90)
    n.add("Bus", "far")
    add(n, "a", bus="far", marginal_cost=10)
    n.add("Link", "tie", bus0="bus", bus1="far", p_nom=100, p_min_pu=-1, efficiency=0.9)
    with pytest.warns(fp.FlexpluginWarning, match="Link 'tie' makes energy"):
        near(clear(n).p, 81)
    assert "Link 'tie' makes energy" in doubts(study(n))


def test_a_unit_that_is_not_committable_was_running_whatever_its_up_time():
    n = one_bus([80, 80], a=unit(10, up_time_before=0, **ramp(0.1)), b=unit(50))
    near(clear(n).objective, 1600)
    n.generators.loc["a", "p_init"] = 40
    near(clear(n).p.sel(generator="a"), [50, 60])


@pytest.mark.parametrize(("share", "cost"), [(0.7, 1000), (0.3, 1500)])
def test_a_partly_committed_unit_is_carried_on_whole_or_off(share, cost):
    coal = unit(10, p_min_pu=0.9, start_up_cost=500, **OFF, **ramp(0.1))
    n = one_bus([100 * share, 100], coal=coal, gas=unit(90))
    n.generators_t.p = pd.DataFrame({"coal": [100 * share, 0], "gas": 0.0}, n.snapshots)
    n.generators_t.status = pd.DataFrame({"coal": [share, 1]}, n.snapshots)
    near(clear(n, snapshots=n.snapshots[1:]).objective, cost)


def triangle():
    """Two thirds of the transfer take the direct line by reactance, and half by resistance."""
    n = one_bus(90, dear=unit(50))
    n.add("Bus", ["far", "side"])
    add(n, "cheap", bus="far", marginal_cost=10)
    ends = {"bus0": ["far", "far", "side"], "bus1": ["bus", "side", "bus"]}
    n.add("Line", ["direct", "out", "in"], **ends, x=1, r=[0.2, 0.1, 0.1], s_nom=[40, 99, 99])
    return n


@pytest.mark.slow
@pytest.mark.parametrize(("bus", "cheap"), [("side", 60), ("bus", 80)])
def test_the_first_bus_of_a_sub_network_chooses_reactance_or_resistance(bus, cheap):
    n = triangle()
    n.buses.loc[bus, "carrier"] = "DC"
    near([clear(n).objective, optimize(n).objective], [10 * cheap + 50 * (90 - cheap)] * 2)


@pytest.mark.slow
def test_a_line_of_no_circuits_joins_nothing():
    n = triangle()
    n.add("Bus", "new")
    n.add("LineType", "wire", x_per_length=0.3)
    unbuilt = {"type": "wire", "length": 9, "num_parallel": 0}
    n.add("Line", ["twin", "spur"], bus0="far", bus1=["bus", "new"], **unbuilt)
    converted = study(n)
    near([clear(n).objective, clear(converted.network).objective], [2100] * 2)
    assert "Line 'twin', 'spur' has no circuit" in " ".join(converted.notes)


@pytest.mark.slow
@pytest.mark.parametrize("levels", [[np.nan, 3, np.nan, 12], 8])
def test_storage_meets_its_set_levels_at_pypsas_cost(levels):
    store = battery(10, 5, state_of_charge_set=levels, efficiency_store=0.9)
    n = one_bus([20, 150, 30, 170], a=unit(10), b=unit(50), store=store)
    market = clear(n)
    near(market.objective, optimize(n).objective)
    near(market.state_of_charge[[1, 3]], [3, 12] if isinstance(levels, list) else [8, 8])


@pytest.mark.slow
def test_a_set_level_holds_at_the_end_of_its_snapshot_in_both_markets(tmp_path):
    levels = [np.nan, 16] + [np.nan] * 6
    n = one_bus([50] * 8, "3h", a=unit(10), store=battery(10, 0, state_of_charge_set=levels))
    n.snapshot_weightings.loc[:, :] = 3.0
    n.storage_units["marginal_cost_storage"] = 0.1  # so that it fills late and empties early
    converted = study(n, cases=["bau"], real_time={"step": "30min"})
    results = fp.simulate(converted, out=tmp_path, workers=1, report=False)
    assert results.audit().empty
    energy = results.real_time("bau", "2030-01-01").state_of_charge.to_series().droplevel(1)
    near(energy["2030-01-01 05:30"], 16)
    near(energy[["2030-01-01 03:00", "2030-01-01 08:00"]], [0, 0])
    exported = results.to_pypsa("bau", "2030-01-01").storage_units_t.state_of_charge_set.dropna()
    assert exported["store"].to_dict() == {pd.Timestamp("2030-01-01 05:30"): 16}


@pytest.mark.slow
def test_pypsas_new_components_api(tmp_path):
    n = two_buses([50] * 24, 30, a=unit(10, bus="far"), b=unit(40))
    n.add("Store", "tank", bus="bus", e_nom=5, e_cyclic=True)
    keys = {"cases": ["bau"], "real_time": {"step": "1h"}, "system": {"commitment_defaults": True}}
    with pypsa.option_context("api.new_components_api", True):
        converted = study(n, series=[{"component": "Load", "error": 0}], **keys)
        near(clear(converted.network).objective, 24 * 1100)
        results = fp.simulate(converted, out=tmp_path, workers=1)
        near(results.summary().total_cost, 24 * 1100, 0.1)
        assert results.audit().empty and "2 buses" in repr(converted)
        near(results.to_pypsa("bau", "2030-01-01").generators.dynamic.p.sum(), [720, 480], 10)

"""Synthetic instances in the format of UnitCommitment.jl, small enough to solve by hand."""

import gzip
import json

import pytest
from small import near, strict

import flexplugin as fp

pytestmark = strict

MW, COST = "Production cost curve (MW)", "Production cost curve ($)"


def unit(mw, cost, hours=5, power=0, bus="town", **keys):
    state = {"Initial status (h)": hours, "Initial power (MW)": power}
    return {"Bus": bus, "Type": "Thermal", MW: mw, COST: cost, **state, **keys}


def line(start, end, susceptance, **keys):
    return {"Source bus": start, "Target bus": end, "Susceptance (S)": susceptance, **keys}


def instance(load, minutes=60, **sections):
    clock = {"Time horizon (min)": minutes * len(load), "Time step (min)": minutes}
    units = {"gas": unit([0, 200], [0, 10_000]), **sections.pop("Generators", {})}
    buses = {"town": {"Load (MW)": load}, **sections.pop("Buses", {})}
    return {
        "Parameters": {"Version": "0.4", **clock},
        "Buses": buses,
        "Generators": units,
    } | sections


@pytest.fixture
def read(tmp_path):
    def written(content, name="2017-02-01.json"):
        text = json.dumps(content).encode()
        (tmp_path / name).write_bytes(gzip.compress(text) if name.endswith(".gz") else text)
        return fp.Study(tmp_path / name)

    return written


def clear(study, *products):
    n = study.network
    rules = {"penalties": n.meta["penalties"], "security": n.meta.get("security")}
    return fp.clear(n, *products, solver={"gap": 0}, **rules)


def test_a_gzipped_instance_has_its_hand_worked_optimum(read):
    keys = {
        "Startup costs ($)": [100, 250],
        "Startup delays (h)": [2, 4],
        "Minimum downtime (h)": 2,
    }
    keys |= {"Startup limit (MW)": 50, "Ramp up limit (MW)": 30, "Maximum daily starts": None}
    wind = {"Bus": "town", "Type": "Profiled", "Cost ($/MW)": 1, "Maximum power (MW)": [0, 10, 40]}
    units = {"coal": unit([40, 60, 100], [800, 1000, 1800], -4, **keys), "wind": wind}
    bids = {"mill": {"Bus": "town", "Revenue ($/MW)": [10, 10, 30], "Demand (MW)": 15}}
    content = instance([90, 100, 100], Generators=units, **{"Price-sensitive loads": bids})
    study = read(content, "2017-02-01.json.gz")
    market = clear(study)
    near(market.p, [[40, 50, 0, 0], [10, 80, 10, 0], [0, 75, 40, -15]])
    near(market.objective, 50 * 50 + 250 + 900 + 1400 + 1300 + 50 - 15 * 30)
    assert (study.name, str(study.network.snapshots[0])) == ("2017-02-01", "2017-02-01 00:00:00")
    assert study.notes == []


def test_costs_and_ramps_count_per_step_and_times_in_hours(read):
    keys = {"Ramp down limit (MW)": 10, "Minimum uptime (h)": 1}
    oil = unit([20, 60], [1600, 4800], 0.25, 45, **keys)
    market = clear(read(instance([50] * 5, 15, Generators={"oil": oil})))
    near(market.p.sel(generator="oil"), [35, 25, 20, 0, 0])
    near(market.objective, 80 * 80 + 170 * 50)


@pytest.mark.parametrize("steps", [1, 2])
def test_a_start_cools_by_the_hour_at_any_step(read, steps):
    keys = {"Startup costs ($)": [10, 70], "Startup delays (h)": [1, 4]}
    content = instance([50] * steps, 15, Generators={"dam": unit([0, 50], [0, 0], -2, **keys)})
    near(clear(read(content)).objective, 10)


def test_limits_may_vary_and_a_unit_may_be_held_on_or_off(read):
    units = {
        "sun": unit([0, [10, 30]], [0, 0]),
        "on": unit([5], [900], power=5, **{"Must run?": True}),
        "off": unit([0, 90], [0, 0], -1, **{"Commitment status": [False, False]}),
    }
    near(clear(read(instance([50, 50], Generators=units))).objective, 2 * 900 + 50 * 50)


def test_a_curve_that_is_not_convex_is_raised(read):
    study = read(instance([30], Generators={"odd": unit([0, 10, 20, 30], [0, 200, 300, 600])}))
    near(clear(study).objective, 200 + 200 + 300)
    assert "'odd': a cost curve that is not convex is raised" in study.notes[0]


def grid(**limits):
    lines = {"a": line("far", "town", 30, **limits), "b": line("far", "town", 10, **limits)}
    sections = {"Transmission lines": lines, "Buses": {"far": {"Load (MW)": 0}}}
    return instance([150, 150], Generators={"dam": unit([0, 200], [0, 0], bus="far")}, **sections)


@pytest.mark.slow
def test_flows_divide_by_susceptance(read):
    market = clear(read(grid(**{"Normal flow limit (MW)": [60, 90]})))
    near(market.flow, [[60, 20], [90, 30]])


@pytest.mark.parametrize(("lost", "imported"), [(["a"], 72), (["a", "b"], 80)])
def test_contingencies_become_the_studys_or_are_noted(read, lost, imported):
    content = grid(**{"Normal flow limit (MW)": 60, "Emergency flow limit (MW)": 72})
    study = read(content | {"Contingencies": {"storm": {"Affected lines": lost}}})
    near(clear(study).p.sel(generator="dam"), [imported] * 2)
    assert study.settings.security.n_minus_1 != any("not held" in note for note in study.notes)


def test_buses_without_lines_are_one_and_a_shortage_costs_the_files_penalty(read):
    study = read(instance([150], Buses={"far": {"Load (MW)": 60}}))
    near(clear(study).objective, 200 * 50 + 10 * 1000)
    assert study.settings.penalties.lost_load == 1000


def test_storage(read):
    cell = {"Bus": "town", "Minimum level (MWh)": 5, "Initial level (MWh)": 5}
    cell |= {"Maximum level (MWh)": 21, "Charge efficiency": 0.8, "Minimum charge rate (MW)": 1}
    cell |= {"Maximum charge rate (MW)": 30, "Maximum discharge rate (MW)": 30}
    cell |= {"Charge cost ($/MW)": 2, "Discharge cost ($/MW)": 3}
    sun = {"sun": unit([0, [99, 0]], [0, 0])}
    study = read(instance([10, 50], Generators=sun, **{"Storage units": {"cell": cell}}))
    near(clear(study).objective, 20 * 2 + 16 * 3 + 34 * 50)
    assert study.notes[-1] == "Not read in Storage units: Minimum charge rate (MW)."


@pytest.mark.parametrize(
    ("reserves", "eligible", "barred"),
    [
        ({"r": {"Type": "Spinning", "Amount (MW)": 30}}, {"Reserve eligibility": ["r"]}, {}),
        ({"Spinning (MW)": [30]}, {}, {"Provides spinning reserves?": False}),
    ],
)
def test_only_eligible_units_hold_the_reserve(read, reserves, eligible, barred):
    units = {
        "gas": unit([0, 200], [0, 10_000], **barred),
        "dam": unit([0, 100], [0, 0], **eligible),
    }
    study = read(instance([100], Generators=units, Reserves=reserves))
    reserve = fp.SpinningReserve(study.network.meta["spinning_reserve"])
    near(clear(study, reserve).p, [[30, 70]])


def test_keys_that_are_not_read_are_noted(read):
    units = {"gas": unit([0, 9], [0, 9], **{"Maximum daily starts": 2})}
    reserves = {"ramp": {"Type": "flexiramp", "Amount (MW)": 5}}
    notes = read(instance([5], Generators=units, Reserves=reserves, SOURCE="a paper")).notes
    assert notes[:2] == [
        "The flexiramp reserve 'ramp' is not read.",
        "Not read in the file: SOURCE; in Generators: Maximum daily starts.",
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"Bus": "towm"}, "Bus 'towm' is unknown. Did you mean 'town'"),
        ({"Minimum up time (h)": 3}, "looks like 'Minimum uptime"),
        ({"Initial status (h)": None}, r"'Initial status \(h\)' is missing"),
        ({"Initial status (h)": 0}, "must be above 0, or below 0"),
        ({"Initial power (MW)": "5"}, "must hold numbers"),
        ({MW: [0, [1, 2, 3]]}, "has 3 values, and needs 2"),
        ({"Minimum uptime (h)": float("inf")}, "must hold numbers"),
        ({MW: [9, 0]}, "must rise"),
        ({MW: [0, 5, [8, 9]], COST: [0, 5, 99]}, "bend or vary in time, but not both"),
        ({"Commitment status": [True, None]}, "the same in every step"),
        ({"Startup costs ($)": [1, 2]}, "up to three"),
        ({"Investment cost ($)": 5}, "expansion is not supported"),
        ({"Type": "Hydro"}, "Thermal or Profiled"),
    ],
)
def test_a_bad_unit_is_named(read, keys, message):
    with pytest.raises(fp.InputError, match=f"json: Generators 'new'.*{message}"):
        read(instance([5, 5], Generators={"new": unit([0, 9], [0, 9]) | keys}))


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"Parameters": {}}, "give either 'Time horizon"),
        ({"Parameters": {"Time horizon (h)": 1, "Time step (min)": 7}}, "a divisor of 60"),
        ({"Interfaces": {"west": {}}}, "'Interfaces' is not supported"),
        ({"Transmission Lines": {"a": {}}}, "looks like 'Transmission lines'"),
        ({"Buses": []}, "Buses must be an object"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(read, sections, message):
    with pytest.raises(fp.InputError, match=message):
        read(instance([5]) | sections)

"""pglib-uc instances, small enough to solve by hand."""

import json

import pytest

import flexplugin as fp


def unit(least, most, price, *, on_at=None, no_load=0, **keys):
    """Free to do anything unless `keys` say otherwise. Off for 10 hours, or on at some MW."""
    on = on_at is not None
    return {
        "must_run": 0,
        "power_output_minimum": least,
        "power_output_maximum": most,
        **{f"ramp_{way}_limit": most for way in ("up", "down", "startup", "shutdown")},
        "time_up_minimum": 1,
        "time_down_minimum": 1,
        "unit_on_t0": int(on),
        "power_output_t0": on_at or 0,
        "time_up_t0": 10 * on,
        "time_down_t0": 10 * (not on),
        "startup": [{"lag": 1, "cost": 0}],
        "piecewise_production": curve(*((mw, no_load + price * mw) for mw in (least, most))),
    } | keys


def curve(*points):
    return [{"mw": mw, "cost": cost} for mw, cost in dict(points).items()]


def starts(*categories):
    return [{"lag": lag, "cost": cost} for lag, cost in categories]


def wind(least, most):
    return {"power_output_minimum": least, "power_output_maximum": most}


def instance(demand, reserves=None, renewables=None, **thermal):
    return {
        "time_periods": len(demand),
        "demand": demand,
        "reserves": reserves or [0] * len(demand),
        "thermal_generators": thermal,
        "renewable_generators": renewables or {},
    }


@pytest.fixture
def read(tmp_path):
    def study(keys, name="case_2021-05-04.json", encoding="utf-8"):
        text = keys if isinstance(keys, str) else json.dumps(keys)
        (tmp_path / name).write_text(text, encoding=encoding)
        return fp.Study(tmp_path / name)

    return study


@pytest.fixture
def clear(read):
    def market(keys):
        network = read(keys).network
        reserve = fp.SpinningReserve(network.meta["spinning_reserve"])
        return fp.clear(network, reserve, solver={"gap": 1e-6})

    return market


def output(market, name):
    return market["p"].sel(generator=name).values.round(4).tolist()


def test_a_whole_instance_has_its_hand_worked_optimum(clear):
    kinked = curve((40, 400), (80, 800), (120, 1600))
    coal = unit(40, 120, 0, on_at=50, ramp_up_limit=30, piecewise_production=kinked)
    gas = unit(10, 60, 50, time_up_minimum=2, time_down_t0=2, startup=starts((1, 100), (3, 300)))
    market = clear(
        instance([70, 130, 100], [0, 20, 0], {"wind": wind([0, 0, 0], [5, 20, 0])}, c=coal, g=gas)
    )
    # Hour 2 needs 110 MW and 20 of reserve, and coal can reach 100, so gas runs for two hours.
    # A hot start in hour 1 would hold coal to 60 MW and then 90, for 4,400 in all. So it is warm.
    # Spilling 5 MW of wind in hour 1 costs 50, and lets coal displace gas for 150.
    assert output(market, "c") == [70, 100, 90]
    assert output(market, "g") == [0, 10, 10]
    assert output(market, "wind") == [0, 20, 0]
    assert market["objective"] == pytest.approx(700 + 1200 + 1000 + 300 + 2 * 500)


@pytest.mark.parametrize(("off", "cost"), [(2, 10), (3, 20), (4, 20), (5, 40)])
def test_a_start_costs_by_the_hours_off_before_and_within_the_horizon(clear, off, cost):
    gas = unit(10, 10, 0, time_down_t0=off, startup=starts((1, 10), (3, 20), (5, 40)))
    assert clear(instance([10, *[0] * off, 10], gas=gas))["objective"] == pytest.approx(2 * cost)


def test_minimum_times_that_began_earlier_and_must_run_hold(clear):
    market = clear(
        instance(
            [50] * 3,
            dear=unit(10, 50, 90, on_at=10, time_up_minimum=12),
            cheap=unit(10, 50, 1, time_down_minimum=11),
            forced=unit(5, 50, 99, on_at=5, must_run=1),
        )
    )
    assert output(market, "dear") == [45, 10, 0]
    assert output(market, "cheap") == [0, 35, 45]


@pytest.mark.slow
@pytest.mark.parametrize(("limit", "expected"), [(15, [15, 35, 15, 0]), (90, [30, 50, 30, 0])])
def test_a_start_and_a_stop_keep_to_their_limit_and_to_the_ramp(clear, limit, expected):
    ramps = {"ramp_up_limit": 20, "ramp_down_limit": 20}
    cheap = unit(10, 100, 1, ramp_startup_limit=limit, ramp_shutdown_limit=limit, **ramps)
    market = clear(instance([100, 100, 100, 0], cheap=cheap, dear=unit(0, 100, 50)))
    assert output(market, "cheap") == expected


@pytest.mark.parametrize(
    ("demand", "reserve", "helped"),
    [(70, 10, False), (70, 11, True), (45, 35, False), (45, 36, True)],
)
def test_reserve_is_the_ramp_that_the_change_in_output_leaves(clear, demand, reserve, helped):
    slow = unit(10, 100, 1, on_at=60, ramp_up_limit=20)
    keys = instance([demand, 60, demand], [reserve, 0, reserve], slow=slow)
    keys["thermal_generators"]["spare"] = unit(0, 50, 9, no_load=100)
    market = clear(keys)
    assert market["status"].sel(generator="spare").values.tolist() == [helped, 0, helped]
    assert market["ancillary_sold"].sum() == pytest.approx(2 * reserve)


@pytest.mark.slow
def test_reserve_keeps_to_the_start_limit_and_is_priced_by_the_energy_it_displaces(clear):
    spare = unit(0, 50, 30, ramp_startup_limit=25)
    market = clear(instance([100], [20], base=unit(0, 100, 10, on_at=0), spare=spare))
    assert output(market, "base") == [100]
    short = clear(instance([110], [20], base=unit(0, 100, 10, on_at=0), spare=spare))
    assert short["shed"].sum() == pytest.approx(5)
    assert short["ancillary_price"].item() == pytest.approx(9000 - 30)


def test_renewables_keep_their_minimum_and_hold_no_reserve(clear):
    renewables = {"hydro": wind([30, 0], [80, 80]), "dark": wind([0, 0], [0, 0])}
    paid = unit(0, 100, -5, no_load=1000)
    market = clear(instance([50, 50], [10, 0], renewables, hydro=paid))
    assert output(market, "hydro renewable") == [30, 50]
    assert output(market, "hydro") == [20, 0]


def test_a_point_above_the_chord_is_passed_over(clear):
    gas = unit(0, 20, 0, piecewise_production=curve((0, 0), (10, 150), (20, 200)))
    assert clear(instance([10], gas=gas))["objective"] == pytest.approx(100)


def test_a_study_dates_the_hours_and_says_what_it_leaves_out(read):
    keys = instance([10, 20], [1, 1], gas=unit(5, 50, 10, ramp_down_limit=20))
    study = read(keys, encoding="utf-16")
    assert str(study.network.snapshots[1]) == "2021-05-04 01:00:00"
    assert "does not hold the file's reserves" in study.notes[0]
    assert "'gas' counts against ramp_down_limit" in study.notes[1]
    assert read(instance([10], gas=unit(5, 50, 10)), "plain.JSON").notes == [
        "The file's name has no date, so its hours count from 2020-01-01."
    ]


def test_a_guessed_code_page_is_noted(read):
    text = json.dumps(instance([10], Mühle=unit(5, 50, 10)), ensure_ascii=False)
    study = read(text, encoding="cp1252")
    assert study.network.generators.index.tolist() == ["Mühle"]
    assert "Windows-1252" in study.notes[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fuel_limit": 3}, "gas.fuel_limit is not a key of pglib-uc"),
        ({"ramp_up_limit": "fast"}, "gas.ramp_up_limit: .* it is 'fast'"),
        ({"ramp_up_limit": float("nan")}, "gas.ramp_up_limit: .*finite"),
        ({"time_up_minimum": 1.5}, "gas.time_up_minimum"),
        ({"power_output_minimum": 60}, "gas: power_output_minimum is above"),
        ({"piecewise_production": curve((5, 1), (40, 9))}, "covers 5.0 to 40.0 MW"),
        ({"piecewise_production": curve((50, 9), (5, 1))}, "must rise"),
        ({"startup": [{"lag": 1}]}, r"gas.startup\[0\].cost is missing"),
        ({"startup": starts((1, 1), (2, 2), (3, 3), (4, 4))}, "three categories"),
        ({"startup": starts((1, 5), (2, 4))}, "cost may not fall"),
        ({"startup": starts((3, 5), (4, 6))}, "first lag"),
        ({"time_up_t0": 3}, "time_up_t0 must be 0"),
        ({"power_output_t0": 7}, "power_output_t0 must be 0.0 to 0.0"),
    ],
)
def test_a_bad_unit_is_named(read, change, message):
    with pytest.raises(fp.InputError, match=message):
        read(instance([10], gas=unit(5, 50, 10, **change)))


GOOD = instance([10], gas=unit(5, 50, 10))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('{"demand": [1,', "not valid JSON.*line 1"),
        ('{"thermal_generators": {"a": {}, "a": {}}}', "'a' is repeated"),
        ({"bus": []}, "not a pglib-uc instance"),
        (GOOD | {"reserves": [1, 2]}, "reserves has 2 values, but time_periods is 1"),
        (GOOD | {"renewable_generators": {"w": wind([0], [])}}, "w.power_output_maximum has 0"),
        (GOOD | {"renewable_generators": {"w": wind([2], [1])}}, "w: in period 1, its minimum"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(read, keys, message):
    with pytest.raises(fp.InputError, match=message):
        read(keys)


def test_a_negative_requirement_is_refused(read):
    with pytest.raises(fp.InputError, match="may not be negative"):
        fp.clear(read(GOOD).network, fp.SpinningReserve(-1))

import numpy as np
import pytest
from scipy import integrate, stats

from flexplugin.errors import InputError
from flexplugin.model.market.demand_curve import DemandCurve

ERCOT = DemandCurve(lost_load=9000, minimum=2000, mean=900, deviation=1350)


def test_the_probability_is_one_up_to_the_minimum_and_normal_above():
    # One half at the mean error, and the textbook 15.87 % and 2.28 % at one and two deviations.
    lolp = ERCOT.lolp(np.array([0, 2000, 2900, 4250, 5600]))
    assert lolp == pytest.approx([1, 1, 0.5, 0.1587, 0.0228], abs=1e-4)


def test_the_adder_tops_the_marginal_cost_up_to_lost_load():
    assert ERCOT.adder(2900, marginal_cost=40) == pytest.approx(4480)
    assert ERCOT.adder(0, marginal_cost=9500) == 0


@pytest.mark.parametrize("mean", [-500, 900, 9000])
def test_each_step_has_the_mean_probability_over_its_width(mean):
    width, lolp = DemandCurve(9000, 2000, mean, 1350).steps(12)
    edges = np.cumsum(width)
    error = stats.norm(2000 + mean, 1350)
    areas = [integrate.quad(error.sf, edges[i], edges[i + 1])[0] for i in range(12)]
    assert (width * lolp)[1:] == pytest.approx(areas, abs=1e-6)
    assert edges[0] >= 2000 and lolp[0] == 1
    assert error.sf(edges[-1]) < 1e-5
    assert (np.diff(lolp) <= 0).all()


def test_arrays_by_time_give_one_curve_for_each():
    curve = DemandCurve(9000, 2000, np.array([900, 0]), np.array([1350, 400]))
    assert curve.lolp(np.array([2900, 2400])) == pytest.approx([0.5, 0.1587], abs=1e-4)
    width, lolp = curve.steps(5)
    assert width.shape == lolp.shape == (2, 6)
    assert lolp[0] == pytest.approx(ERCOT.steps(5).lolp)


def test_a_certain_error_makes_one_step():
    curve = DemandCurve(9000, 100, 50, 0)
    assert list(curve.lolp(np.array([149, 150, 151]))) == [1, 0, 0]
    width, lolp = curve.steps(3)
    assert list(width) == [150, 0, 0, 0]
    assert list(lolp) == [1, 0, 0, 0]


@pytest.mark.parametrize(
    ("fields", "message"),
    [((9000, 0, 0, -1), "deviation must be at least 0"), ((9000, 0, np.nan, 1), "mean must be")],
)
def test_impossible_fields_are_refused(fields, message):
    with pytest.raises(InputError, match=message):
        DemandCurve(*fields)

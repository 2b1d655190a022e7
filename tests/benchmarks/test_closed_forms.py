"""The series themselves, against their limits and against their usual printed forms."""

import numpy as np
import pytest
from verify.closed_forms import Cryer, Mandel, Material, Terzaghi

MATERIAL = Material(3e7, 0.15, 0.9, 2e-9, 1e-11)


@pytest.mark.parametrize("body", [Terzaghi, Mandel, Cryer])
def test_a_series_starts_undrained_and_ends_drained(body):
    series = body(MATERIAL, length=2, load=5)
    early, late = series.pressure(0.6, series.time_scale * np.array([1e-5, 50]))
    assert early == pytest.approx(series.undrained_pressure, rel=0.01)
    assert abs(late) < 1e-12


def test_terzaghi_is_half_settled_at_a_time_factor_of_0_197():
    series = Terzaghi(MATERIAL, length=2, load=5)
    start, half, end = series.top_displacement(series.time_scale * np.array([0, 0.197, 50]))
    assert (half - start) / (end - start) == pytest.approx(0.5, abs=1e-3)


def test_mandel_agrees_with_its_form_in_the_undrained_poisson_ratio():
    series, nu = Mandel(MATERIAL, length=2, load=5), 0.15
    shear, bulk = 3e7 / (2 + 2 * nu), 3e7 / (3 - 6 * nu) + 0.9**2 / 2e-9
    undrained, skempton = (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear), 0.9 / 2e-9 / bulk
    a = series.roots[:20]
    assert np.tan(a) == pytest.approx((1 - nu) / (undrained - nu) * a, rel=1e-6)
    terms = np.sin(a) / (a - np.sin(a) * np.cos(a)) * (np.cos(0.3 * a) - np.cos(a))
    expected = 2 / 3 * 5 * skempton * (1 + undrained) * terms @ np.exp(-0.05 * a**2)
    assert series.pressure(0.6, np.array([0.05 * series.time_scale])) == pytest.approx(expected)

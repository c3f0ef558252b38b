import numpy as np
import pytest
from scipy.signal import lfilter

from companion_cdi.paper.numerics import least_squares, linear_filter


@pytest.mark.parametrize(("tau", "zeta"), [(5, 0.1), (35, 1), (320, 0.3), (320, 1), (180, 3)])
@pytest.mark.parametrize("count", [1, 2, 3, 6000])
def test_the_filter_agrees_with_scipy(tau, zeta, count):
    values, memory = np.random.default_rng(0).normal(size=count), np.array([0.3, -0.2])
    sides = [0, 40, -15], [tau**2 + 10 * tau * zeta + 25, -2 * tau**2 - 10 * tau * zeta, tau**2]
    for ours, theirs in zip(linear_filter(*sides, values, memory), lfilter(*sides, values, zi=memory), strict=True):
        assert ours == pytest.approx(theirs, abs=1e-8)


@pytest.mark.parametrize(("most", "best"), [(2.0, [1, 1]), (0.5, [0.5, 0.25])])
def test_the_solver_follows_rosenbrocks_valley_within_its_bounds(most, best):
    def residuals(point):
        assert point[0] <= most
        return np.array([10 * (point[1] - point[0] ** 2), 1 - point[0]])

    found = least_squares(residuals, np.array([-1.2, 1]), np.full(2, -2.0), np.array([most, 2]), 100)
    assert found == pytest.approx(best, abs=1e-3)

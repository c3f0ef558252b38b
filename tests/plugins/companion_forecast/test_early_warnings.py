import pytest

from companion.alarms.early_warnings import high_soon, low_soon
from companion.api import Forecast


def heading_for(glucose, risk=None):
    return Forecast([30, 60], [glucose, 40], [glucose - 20, 30], [glucose + 20, 400], risk)


@pytest.mark.parametrize(("risk", "raises", "stays"), [(0.6, True, True), (0.35, False, True), (0.2, False, False)])
@pytest.mark.parametrize("limit", [70, 70.26])
def test_the_stated_chance_decides_at_its_own_limit(risk, raises, stays, limit):
    for glucose in (60, 150):
        assert low_soon(heading_for(glucose, risk), limit, raised=False) == raises
        assert low_soon(heading_for(glucose, risk), limit, raised=True) == stays


@pytest.mark.parametrize(("glucose", "raises", "stays"), [(74, True, True), (80, False, True), (90, False, False)])
def test_without_it_the_band_of_the_next_half_hour_decides(glucose, raises, stays):
    assert low_soon(heading_for(glucose), 70, raised=False) == raises
    assert low_soon(heading_for(glucose), 70, raised=True) == stays


def test_a_higher_limit_warns_on_either_and_a_lower_one_on_the_band():
    assert low_soon(heading_for(150, risk=0.6), 90, raised=False)
    assert low_soon(heading_for(90, risk=0.0), 90, raised=False)
    assert not low_soon(heading_for(75, risk=0.9), 60, raised=False)
    assert low_soon(heading_for(60, risk=0.9), 60, raised=False)


@pytest.mark.parametrize(("glucose", "raises", "stays"), [(255, True, True), (245, False, True), (230, False, False)])
def test_high_soon(glucose, raises, stays):
    assert high_soon(heading_for(glucose), 250, raised=False) == raises
    assert high_soon(heading_for(glucose), 250, raised=True) == stays

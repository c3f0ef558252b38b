import pytest

from companion.alarms.early_warnings import CHOICES, high_soon, low_soon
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


def warning(forecast, limit=70, *, raised=False):
    return [choice for choice in CHOICES if low_soon(forecast, limit, choice, raised=raised)]


@pytest.mark.parametrize(
    ("forecast", "limit", "choices"),
    [
        (heading_for(150, risk=0.5), 70, ["usual", "earlier"]),
        (heading_for(150, risk=0.3), 70, ["earlier"]),
        (heading_for(150, risk=0.1)._replace(early_risk=0.9), 70, ["earlier"]),
        (heading_for(150, risk=0.3)._replace(early_risk=0.1), 70, []),
        (heading_for(150, risk=0.6)._replace(early_risk=0.1), 70, ["fewer", "usual", "earlier"]),
        (heading_for(75), 70, ["usual", "earlier"]),
        (heading_for(80), 70, ["earlier"]),
        (heading_for(100, risk=0.0), 90, ["earlier"]),
        (heading_for(70, risk=0.9), 60, ["earlier"]),
    ],
)
def test_each_choice_warns_whenever_a_later_one_does(forecast, limit, choices):
    assert warning(forecast, limit) == choices


def test_an_earlier_warning_does_not_linger_on_a_slight_chance():
    assert warning(heading_for(150, risk=0.1)._replace(early_risk=0.26), raised=True) == ["earlier"]
    assert not warning(heading_for(150, risk=0.1)._replace(early_risk=0.2), raised=True)


def test_a_higher_limit_warns_on_either_and_a_lower_one_on_the_band():
    assert low_soon(heading_for(150, risk=0.6), 90, raised=False)
    assert low_soon(heading_for(90, risk=0.0), 90, raised=False)
    assert not low_soon(heading_for(75, risk=0.9), 60, raised=False)
    assert low_soon(heading_for(60, risk=0.9), 60, raised=False)


@pytest.mark.parametrize(("glucose", "raises", "stays"), [(255, True, True), (245, False, True), (230, False, False)])
def test_high_soon(glucose, raises, stays):
    assert high_soon(heading_for(glucose), 250, raised=False) == raises
    assert high_soon(heading_for(glucose), 250, raised=True) == stays

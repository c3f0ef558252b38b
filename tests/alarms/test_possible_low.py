import pytest

from companion.alarms.early_warnings import CHOICES
from companion.alarms.possible_low import CHANCES, MESSAGE, chance_under
from companion.alarms.settings import Limits
from companion.api import Estimate, Event
from companion.readings.rows import SENSOR, Trend
from tests.alarms.rig import Rig, calibrated, virtual
from tests.support import at


def banded(minutes, glucose, reach=25):
    return calibrated(minutes, glucose, low=glucose - reach, high=glucose + reach)


def test_the_bands_edge_is_one_chance_in_twenty():
    assert chance_under(banded(0, 95), 70) == pytest.approx(0.05)
    assert chance_under(banded(0, 70), 70) == pytest.approx(0.5)
    assert chance_under(calibrated(0, 71), 70) == 0


@pytest.mark.parametrize("followed", [True, False])
def test_a_band_well_under_the_limit_warns_but_is_not_a_low(followed):
    rig = Rig()
    assert rig.at(0, banded(0, 85)._replace(followed=followed))["low_soon"].loudness
    assert rig.raised == {"low_soon": MESSAGE}
    assert not rig.current.low
    rig.at(5, banded(5, 65)._replace(followed=followed))
    assert list(rig.raised) == ["low"]


@pytest.mark.parametrize(
    ("row", "settings", "warns"),
    [
        (banded(0, 85, reach=10), {}, False),
        (banded(0, 100), {}, False),
        (banded(0, 100), {"day": Limits(low=85)}, True),
        (banded(0, 85), {"day": Limits(low=60)}, False),
        (banded(0, 85), {"day": Limits(off=("low_soon",))}, False),
        (banded(0, 85), {"warnings": "fewer"}, False),
        (banded(0, 91), {"warnings": "earlier"}, True),
        (banded(0, 85)._replace(estimator=SENSOR), {}, False),
        (virtual(0, 85)._replace(estimate=Estimate(85, 60, 110)), {}, False),
        (banded(0, 85)._replace(trend=Trend(1.0, 80, 5)), {}, False),
        (banded(0, 85)._replace(trend=Trend(0.0, 85, 5)), {}, True),
    ],
)
def test_when_it_warns(row, settings, warns):
    assert ("low_soon" in Rig(**settings).at(0, row)) == warns


def test_every_choice_of_warnings_has_its_chance():
    assert CHANCES.keys() == CHOICES.keys()


def test_it_does_not_chatter_about_its_threshold():
    rig = Rig()
    changes = [rig.at(5 * step, banded(5 * step, its)) for step, its in enumerate([86, 91, 86, 92, 86, 100])]
    states = [its["low_soon"].state for its in changes if "low_soon" in its]
    assert [state for state in states if state != "repeated"] == ["raised", "cleared"]


def test_a_fingerstick_answers_it_for_half_an_hour():
    rig = Rig()
    rig.at(0, banded(0, 82))
    rig.at(1, Event(at(1), "fingerstick", 84))
    for minutes in range(5, 40, 5):
        rig.at(minutes, banded(minutes, 82))
        assert ("low_soon" in rig.raised) == (minutes == 35)

import pytest

from companion.api import Estimate, Event
from companion.readings.rows import Row
from tests.alarms.rig import Rig, calibrated, virtual
from tests.support import at, readings, stick


def test_of_two_sensors_the_one_that_holds_the_low_is_shown():
    rig = Rig()
    rig.at(0, *readings([120] * 6, start=-26, source="other"), *readings([80], start=-5))
    assert rig.current.row.glucose == 120
    rig.read(0, 48)
    assert (rig.current.row.glucose, rig.current.low) == (48, "urgent_low")


@pytest.mark.parametrize("beside", [*readings([78]), virtual(0, 100), calibrated(0, 78)])
def test_a_fingerstick_that_holds_a_low_is_shown_whatever_else_there_is(beside):
    rig = Rig()
    rig.at(0, beside, stick(0, 50))
    assert (rig.current.row.glucose, rig.current.low) == (50, "urgent_low")


def test_a_low_is_shown_as_one_until_its_alarm_clears():
    rig = Rig()
    rig.read(0, 65)
    rig.read(5, 72)
    assert (rig.current.row.glucose, rig.current.low) == (72, "low")


@pytest.mark.parametrize(
    "beside", [virtual(14, 100), calibrated(14, 100, status="learning"), *readings([100], start=-5)]
)
def test_without_a_fresh_sensor_value_a_fingerstick_is_shown_for_a_quarter_of_an_hour(beside):
    rig = Rig()
    rig.at(14, stick(0, 142), beside)
    assert rig.current.row.glucose == 142 and not rig.current.stale
    rig.at(15.1)
    assert rig.current.row.glucose == 100


def test_beside_a_fresh_sensor_a_fingerstick_in_range_is_not_the_headline():
    rig = Rig()
    rig.at(1, *readings([100]), stick(1, 142))
    assert rig.current.row.glucose == 100


@pytest.mark.parametrize("last", [readings([78]), [Event(at(0), "isig", 13, "raw"), calibrated(0, 78)]])
def test_no_estimate_stands_in_for_a_lost_sensor_until_it_is_said_to_be_off(last):
    rig = Rig()
    rig.at(0, *last)
    for minutes in (15, 45):
        rig.at(minutes, virtual(minutes, 96))
        assert (rig.current.row.glucose, rig.current.stale, rig.current.sensor_lost) == (78, True, True)
    rig.at(46, Event(at(46), "sensor_stop", 1))
    assert rig.current.row.virtual and not (rig.current.stale or rig.current.sensor_lost)


def test_a_paired_sensor_that_never_spoke_is_not_replaced_by_an_estimate_either():
    rig = Rig()
    rig.alarms.expect_sensor(paired=True, now=at(0))
    rig.at(0, virtual(0, 96))
    assert rig.current.row is None


def test_someone_who_chose_the_virtual_sensor_sees_it_beside_a_working_cgm():
    rig = Rig()
    rig.at(1, *readings([100]), virtual(0, 96))
    assert rig.current.row.virtual


@pytest.mark.parametrize(
    ("estimator", "minutes", "expected"), [("sensor", 0, 80), ("fusion", 15, 80), ("fusion", 0, 100)]
)
def test_the_sensors_own_reading_stands_in_when_the_estimator_is_behind(estimator, minutes, expected):
    rig = Rig()
    rig.at(minutes, *readings([80], start=minutes), Row(at(0), estimator, Estimate(100), "glucose", "cgm", at(0)))
    assert rig.current.row.glucose == expected


def test_the_headline_stays_with_the_sensor_that_the_estimator_follows():
    rig = Rig()
    both = readings([120] * 2, start=-6, source="a") + readings([150] * 2, start=-5, source="b")
    rig.at(0, *both, Row(at(0), "sensor", Estimate(150), "glucose", "b", at(0)))
    assert rig.current.row.glucose == 150


def test_a_value_that_the_clock_has_left_in_the_future_is_not_fresh():
    rig = Rig()
    rig.read(60, 100)
    rig.at(0)
    assert rig.current.stale


def test_a_returning_sensor_replaces_the_estimate_that_stood_in_before_the_estimators_answer():
    rig = Rig()
    rig.at(0, virtual(0, 96)._replace(stands_in=True))
    rig.read(1, 301)
    assert rig.current.row.glucose == 301

"""One test for each rule. Take the rule away, and its test fails."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from companion.api import Event
from companion.readings.clock import on_arrival
from companion.readings.judge import Readings
from companion.readings.records import Record
from tests.support import at, readings, stick


def came(minutes, events, clock_offset=0, **fields):
    return [its._replace(**fields) for its in on_arrival([(its, None) for its in events], at(minutes), clock_offset)]


def values(rows):
    return [row.glucose for row in rows]


def test_a_misdated_reading_is_not_the_newest():
    assert values(Readings(came(0, readings([60])) + came(0, readings([140], start=60))).sensors()) == [60]


def test_backfill_is_not_the_newest_but_enters_the_trend():
    judge = Readings(came(10, readings([120], start=10)))
    assert judge.sensors()[0].trend is None
    for record in came(11, readings([100, 110])):
        judge.add(record)
    [row] = judge.sensors()
    assert (row.glucose, row.trend.rate) == (120, 2) and not judge.doubtful()


@pytest.mark.parametrize("order", [(118, 50), (50, 118)])
def test_of_two_values_for_one_moment_the_lower_counts(order):
    judge, sticks = Readings(), Readings()
    for value in order:
        judge.add(*came(0, readings([value])))
        judge.sensors()
        sticks.add(*came(0, [stick(0, value)]))
    assert values(judge.sensors()) == [50] and sticks.fingerstick().glucose == 50


def test_a_reading_that_two_uploaders_sent_counts_once():
    [row] = Readings(came(1, readings([100, 100], 0.5, source="nightscout"))).sensors()
    assert row.read_at == at(0)


def test_each_of_two_sensors_is_heard_and_the_first_is_followed_until_it_goes_stale():
    first, second = readings([120] * 3, source="z"), readings([60] * 6, start=1, source="a")
    judge = Readings(came(11, first + second[:3]))
    assert values(judge.sensors()) == [60, 120] and judge.followed().source == "z"
    assert Readings(came(26, first + second)).followed().source == "a"


def test_a_back_dated_fingerstick_neither_counts_nor_displaces_a_later_one():
    assert Readings(came(15, [stick(0, 45)])).fingerstick() is None
    assert Readings(came(10, [stick(10, 50)]) + came(11, [stick(5, 120)])).fingerstick().glucose == 50


def test_a_fingerstick_dated_a_little_ahead_hides_none_taken_after_it():
    assert Readings(came(0, [stick(4, 120, "meter")]) + came(1, [stick(1, 50)])).fingerstick().glucose == 50


def test_a_reading_dated_a_little_ahead_hides_no_low_that_comes_after_it():
    records = came(0, readings([120], start=4)) + came(1, readings([50], start=1))
    assert values(Readings(records).doubtful()) == [50]
    assert not Readings(records + came(6, readings([110], start=6))).doubtful()


def test_a_devices_misdated_value_is_doubtful_from_its_arrival_until_a_sound_one_comes():
    ahead = came(0, readings([110, 48], start=55))
    assert [(row.glucose, row.read_at, row.status) for row in Readings(ahead).doubtful()] == [(48, at(0), "unreliable")]
    assert not Readings(ahead + came(1, readings([110], start=1))).doubtful()
    assert Readings(came(-1, readings([110], start=-1)) + ahead).doubtful()
    assert Readings(ahead + came(1, readings([110], start=-60))).doubtful()


def test_a_files_future_is_not_even_doubtful_but_what_it_held_before_the_clock_went_back_is():
    assert not Readings(came(0, readings([48], start=60), imported=True)).doubtful()
    assert Readings(came(0, readings([48], start=60), imported=True, misdated="set_back")).doubtful()


def test_a_reading_that_is_fresh_by_its_own_date_is_doubtful_though_its_sites_clock_makes_it_old():
    [row] = Readings(came(0, readings([48]), clock_offset=3600)).doubtful()
    assert row.read_at == at(0)
    assert not Readings(came(0, readings([48], start=60), clock_offset=3600)).doubtful()


def test_only_a_reading_that_came_in_good_time_shows_that_a_sensor_is_worn():
    assert Readings(came(59, readings([20], kind="isig"))).last_signal == at(0)
    assert Readings(came(61, readings([100]))).last_signal < at(-(10**6))
    assert Readings([Record(*readings([100]), imported=True)]).last_signal < at(-(10**6))
    assert Readings([Record(*readings([100]))]).last_signal == at(0)


def test_a_sensor_is_worn_anew_after_it_was_taken_off():
    events = [*readings([100] * 2), Event(at(7), "sensor_stop", 1), *readings([100] * 2, start=30)]
    assert Readings(came(35, events)).worn_since == at(30)


def test_an_uncalibrated_reading_is_not_vouched_for():
    assert Readings(came(0, [Event(at(0), "glucose", 50, note="uncalibrated")])).sensors()[0].status == "unreliable"


@given(st.permutations(readings(range(100, 40, -5)) + readings([90, 30], start=50) + readings([80] * 4, source="b")))
def test_the_order_of_arrival_changes_no_sensors_row(events):
    judge = Readings()
    for record in came(60, events):
        judge.add(record)
        judge.sensors()
    assert judge.sensors() == Readings(came(60, sorted(events))).sensors()


def test_of_a_devices_series_that_runs_through_the_present_the_reading_dated_now_is_doubtful_too():
    assert sorted(
        values(Readings(came(0, readings([90, 48], start=-5) + readings([120, 130], start=10))).doubtful())
    ) == [48, 130]

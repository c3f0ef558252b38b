import pytest

from companion.readings.clock import dated_ahead, offset_of, on_arrival, overrun
from companion.readings.records import Record
from tests.support import at, readings


def minutes(events):
    return sorted(round((event.time - at(0)) / 60) for event in events)


@pytest.mark.parametrize("ahead", [10, 60])
def test_a_stray_future_date_is_misdated_alone(ahead):
    assert minutes(dated_ahead(readings([60] * 4, start=-11) + readings([140], start=ahead), at(0))) == [ahead]


def test_a_series_that_runs_through_the_present_is_misdated_near_it_too():
    other = readings([100] * 3, start=-10, source="other")
    assert minutes(dated_ahead(readings([120] * 10, start=-34) + other, at(0))) == [-24, -19, -14, -9, -4, 1, 6, 11]


def test_a_sources_dates_are_placed_on_the_computers_clock():
    [record] = on_arrival([(*readings([48], start=60), "key")], at(0), 3600)
    assert record == Record(*readings([48]), "key", at(0), 3600)


@pytest.mark.parametrize(
    ("source_now", "newest", "known", "offset"),
    [(210, 200, 0, 210), (-3600, -3700, 0, -3600), (40, 0, 210, 0), (215, 200, 210, 210), (-3600, 0, 0, 0)],
)
def test_a_services_clock_is_believed_unless_it_is_about_ours_or_behind_its_readings(source_now, newest, known, offset):
    assert offset_of(at(0) + source_now, at(0) + newest, at(0), known) == offset


def test_all_that_was_logged_before_a_row_from_the_clocks_future_is_overrun():
    old = [Record(event, arrived=event.time) for event in readings([100] * 5, start=-10)]
    assert overrun([*old, Record(*readings([50]), arrived=at(0))], at(0)) == old
    assert not overrun(old[:4], at(0))


def test_rows_of_unknown_arrival_are_overrun_by_their_dates():
    assert len(overrun([Record(event) for event in readings([100] * 4, start=-4)], at(0))) == 4
    assert not overrun([Record(event) for event in readings([100] * 2, start=-4)], at(0))

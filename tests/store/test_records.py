"""What the log keeps of a row's arrival, and what that means for duplicates and reading."""

import math
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from companion.api import Event
from companion.readings.records import Record
from companion.store.changes import Mark
from companion.store.imports import import_events, undo_import
from companion.store.log import Log
from tests.store.amending import mark_set_back, withdraw
from tests.support import at, readings, stick

ALL = (-math.inf, math.inf)


def reading(minutes, value, source="cgm"):
    return Event(at(minutes), "glucose", float(value), source)


def test_records_come_back_whole_and_in_the_order_of_the_log(log):
    records = [
        Record(reading(5, 100), None, at(6), -210.0),
        Record(stick(0, 90)._replace(flag="below", note="é"), None, at(7), imported=True),
        Record(reading(90, 140), None, at(8), 0.0, "ahead"),
        Record(reading(1, 100.125)),
    ]
    assert log.append(records) == log.records(*ALL) == records
    assert log.records(at(7), at(8)) == [records[2]] and not log.records(at(89), at(91))
    assert log.records(*ALL, ["fingerstick"]) == [records[1]]
    assert len(log.between(*ALL)) == 3 and log.span() == (at(0), at(5)) and log.first_after(at(5)) is None


@pytest.mark.parametrize("value", [0.0, -3.0, 0.001, -0.001, 33.456, 0.0005, 1e9, 1e9 + 0.5, 1.23456789012e17, 1e-300])
def test_values_stay_exact(log, value):
    log.append([Record(event := Event(-0.001, "x", value))])
    assert log.between(*ALL) == list(log.everything()) == [event] and isinstance(log.between(*ALL)[0].value, float)


def test_keys_are_told_apart_however_alike(log):
    seen = set()

    @given(st.lists(st.text("01:a.", max_size=11), max_size=30))
    def check(keys):
        for key in keys:
            assert bool(log.append([Record(reading(len(seen), 100), key)])) == (key not in seen)
            seen.add(key)

    check()


@pytest.mark.parametrize("why", ["ahead", "set_back"])
def test_a_misdated_row_holds_its_key_only_against_the_same_value(log, why):
    first = log.append([Record(reading(900, 140), "1:5", at(0), 0, "ahead" if why == "ahead" else "")])
    if why == "set_back":
        mark_set_back(log, first, at(0))
    assert not log.append([Record(reading(1, 140), "1:5")])
    assert log.append([Record(reading(1, 50), "1:5")])
    assert not log.append([Record(reading(2, 60), "1:5")])


def test_a_misdated_reading_counts_when_it_comes_again_on_time(log):
    early = Record(reading(60, 50), None, at(0), 0, "ahead")
    assert log.append([early, early._replace(arrived=at(1))]) == [early]
    assert log.append([Record(early.event, None, at(60))]) and log.between(*ALL) == [early.event]


def test_a_reading_that_is_sent_again_under_another_time_is_known(log):
    first, twin, later = (Record(reading(minutes, 100, "nightscout"), str(minutes)) for minutes in (0, 0.5, 5))
    assert log.append([first, twin, later]) == [first, later]


def test_undoing_an_import_leaves_what_a_device_also_delivered(log):
    events = readings([100, 110, 120])
    import_events(log, events)
    assert len(log.append(Record(event, str(event.time)) for event in events[1:])) == 2
    assert log.between(*ALL) == list(log.everything()) == events and len(log.records(*ALL)) == 5
    assert undo_import(log) == 3 and log.between(*ALL) == events[1:]


def test_a_withdrawn_import_stays_out_when_a_device_sends_it(log):
    import_events(log, [stick(0, 100, "meter")])
    withdraw(log, stick(0, 100, "meter"))
    assert not log.append([Record(stick(0, 100, "meter"), "7")])


def test_an_import_knows_a_followed_reading_by_its_sources_clock(log):
    log.append([Record(reading(0, 100), "a", at(0), 240.0)])
    assert import_events(log, [reading(4, 100), reading(9, 100)])[:2] == (1, 1)


def test_an_import_is_logged_in_order_of_time_and_judged_by_its_arrival(log):
    events = [reading(600, 140), reading(-5, 60), reading(-10, 70)]
    assert import_events(log, events, now=at(0) + 0.5)[:3] == (3, 0, 1)
    assert import_events(log, events, now=at(700))[:3] == (0, 3, 0)
    assert log.records(*ALL) == [Record(its, None, at(0), 0, "ahead" * (its.value > 99), True) for its in events[::-1]]


def test_the_latest_mark_of_a_row_wins_and_leaves_its_copy_alone(log):
    [record] = log.append([Record(reading(0, 100), None, at(0))])
    mark = log.mark()
    mark_set_back(log, [record], at(-60))
    assert log.changes(mark)[1:] == (at(0), None) and not log.between(*ALL) and log.last_record()[1] == at(-60)
    [copy] = log.append([record._replace(arrived=at(1))])
    mark_set_back(log, log.records(at(-61), at(-59)), at(-90))
    assert log.records(*ALL) == [record._replace(arrived=at(-90), misdated="set_back"), copy]
    mark_set_back(log, [record], None)
    assert log.records(*ALL) == [copy]


def test_the_last_arrival_is_never_another_computers(log):
    assert log.last_record()[1] is None
    import_events(log, [Record(reading(0, 100), None, at(900), 300.0)], now=at(5))
    assert log.last_record()[1] == at(5) and log.records(*ALL)[0].arrived == at(900)


@pytest.mark.parametrize("count", [3, 1500, 5000])
def test_changes_list_a_few_records_and_find_the_earliest_of_many(log, count):
    log.append([Record(reading(-90_000, 100))])
    mark = log.mark()
    log.append([Record(reading(-80_000, 100), None, at(0), 0, "set_back")])
    import_events(log, readings(range(1, count + 1)))
    log.append([Record(stick(-7, 100))])
    changes = log.changes(mark)
    assert changes.earliest == at(-7) and changes.added == (log.records(*ALL)[1:] if count < 2000 else None)
    assert log.changes(changes.mark) == (changes.mark, math.inf, [])
    assert log.changes(Mark(10**6))[1:] == (-math.inf, None)


def test_a_stamp_outlasts_later_writes_but_not_a_restore(data_dir, tmp_path):
    with Log.open(data_dir) as log:
        log.append([Record(reading(0, 100))])
    shutil.copytree(data_dir, tmp_path / "restored")
    with Log.open(data_dir) as log, Log.open(tmp_path / "restored") as restored:
        added = log.append([Record(reading(5, 100), None, at(5))])
        stamp = log.stamp(mark := log.mark())
        mark_set_back(log, added, at(-60))
        withdraw(log, reading(0, 100), Record(reading(10, 100)))
        assert log.stamp(mark) == stamp != restored.stamp(mark)
        restored.append([Record(reading(5, 100), None, at(50))])
        assert restored.mark() == mark and restored.stamp(mark) != stamp

"""Readings that come late, early or not at all, and troubles that come on top of each other."""

import pytest

from companion.sources.sink import DeviceStatus
from companion.store.imports import import_events, undo_import
from tests.support import Gain, at, live, raised, readings


def wait_until(session, minutes):
    session.clock.now = at(minutes)
    assert session.settle()


@pytest.mark.parametrize(("kind", "estimator"), [("glucose", "auto"), ("isig", "gain")])
def test_a_low_that_arrives_late_but_before_no_data_alarms(start_session, kind, estimator):
    session = start_session(estimator=estimator, plugins=[Gain])
    for reading in readings([100, 80, 50], kind=kind):
        session.clock.now = reading.time + 13 * 60
        live(session, [reading])
    assert raised(session)["urgent_low"].message.endswith("50 mg/dL, 13 minutes ago.")


def test_readings_from_a_clock_an_hour_ahead_never_become_current(start_session):
    session = start_session()
    session.device_status(DeviceStatus("cgm", "CGM", True))
    for index, reading in enumerate(readings([50] * 15, start=60)):
        wait_until(session, 5 * index)
        session.enter(reading)
    assert session.settle()
    assert set(raised(session)) == {"no_data", "device"} and session.state().headline is None


def test_a_reading_a_few_minutes_ahead_counts_when_its_time_comes(start_session):
    session = start_session()
    session.enter(*readings([50], start=4))
    wait_until(session, 2)
    assert "urgent_low" in raised(session)


@pytest.mark.parametrize("restart", [False, True])
def test_what_was_logged_before_the_clock_was_set_back_hides_no_new_low(start_session, restart):
    session = start_session()
    live(session, readings([150] * 13, start=1))
    if restart:
        session.stop()
        session = start_session(-5)
    wait_until(session, -5)
    for reading in readings([60] * 6):
        wait_until(session, (reading.time - at(0)) / 60)
        live(session, [reading])
    wait_until(session, 27)
    assert "low" in raised(session) and session.state().headline.estimate.glucose == 60


def test_a_timely_source_does_not_make_the_warning_about_another_chatter(start_session):
    session = start_session()
    for minutes in (0, 5, 10):
        session.clock.now = at(minutes)
        for reading in readings([100], start=minutes + 60, source="fast") + readings([100], start=minutes):
            session.enter(reading)
            session.device_status(DeviceStatus("fast", "Fast"))
    session.device_forgotten("fast")
    assert [change.state for change in session.alarm_history() if change.alarm == "device"] == ["raised", "cleared"]


@pytest.mark.parametrize("count", [3, 2500])
def test_the_readings_of_an_undone_import_neither_show_nor_alarm(start_session, count):
    session = start_session(5 * (count - 1), estimator="sensor", forecaster="hold")
    import_events(session.history.log, readings([50] * count))
    assert session.settle() and "urgent_low" in raised(session)
    undo_import(session.history.log)
    assert session.settle()
    assert "urgent_low" not in raised(session) and session.state().headline is None


def test_7_a_snoozed_trouble_hides_no_other(start_session):
    session = start_session()
    session.device_status(DeviceStatus("band", "Band", problem="Battery at 9%.", alarming=True))
    session.snooze("device")
    session.device_status(DeviceStatus("band", "Band", problem="Battery at 8%.", alarming=True))
    assert not session.state().sounding
    session.device_status(DeviceStatus("cgm", "CGM", problem="The sensor has failed.", alarming=True))
    assert session.state().sounding and "has failed" in session.alarm_history()[-1].message


def test_a_listener_that_fails_keeps_no_other_from_sounding(start_session):
    session, heard = start_session(), []
    session.alerting.listeners += [lambda _: 1 / 0, heard.extend]
    session.enter(*readings([50]))
    assert heard[0].alarm == "urgent_low"

"""Readings that come late, early or not at all, and troubles that come on top of each other."""

import shutil

import pytest

from companion.sources.sink import DeviceStatus
from companion.store.imports import import_events, undo_import
from tests.support import Gain, at, deliver, live, raised, raw_signal, readings, shown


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
    for index, reading in enumerate(readings([120] * 15, start=60)):
        wait_until(session, 5 * index)
        session.enter(reading)
    assert session.settle()
    assert set(raised(session)) == {"no_data", "device"} and session.state().current.row is None


def test_a_low_from_a_device_whose_clock_is_ahead_alarms_as_uncertain(start_session):
    session = start_session()
    deliver(session, readings([110] * 24 + [48], start=-60))
    assert "time is uncertain" in raised(session)["urgent_low"].message and shown(session) == 48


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
    assert "low" in raised(session) and session.state().current.row.estimate.glucose == 60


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
    import_events(session.history.log, readings([50] * count), now=session.clock())
    assert session.settle() and "urgent_low" in raised(session)
    undo_import(session.history.log)
    assert session.settle()
    assert "urgent_low" not in raised(session) and session.state().current.row is None


def test_a_snoozed_trouble_hides_no_other(start_session):
    session = start_session()
    session.device_status(DeviceStatus("band", "Band", problem="Battery at 9%.", alarming=True))
    session.snooze("device")
    session.device_status(DeviceStatus("band", "Band", problem="Battery at 8%.", alarming=True))
    assert not session.state().sounding
    session.device_status(DeviceStatus("cgm", "CGM", problem="The sensor has failed.", alarming=True))
    assert session.state().sounding and "has failed" in session.alarm_history()[-1].message


def test_a_listener_that_fails_keeps_no_other_from_sounding(start_session):
    session, heard = start_session(), []
    session.alarm_listeners += [lambda _: 1 / 0, heard.extend]
    session.enter(*readings([50]))
    assert heard[0].alarm == "urgent_low"


@pytest.mark.parametrize("import_first", [True, False])
def test_an_import_that_runs_into_the_future_hides_no_live_low(start_session, import_first):
    session = start_session()
    steps = [
        lambda: import_events(session.history.log, readings([120] * 48, start=-54), now=at(0)),
        lambda: deliver(session, readings([60, 55, 48], start=-10.5)),
    ]
    for step in steps if import_first else reversed(steps):
        step()
        assert session.settle()
    assert "urgent_low" in raised(session) and shown(session) == 48


@pytest.mark.parametrize("offset", [210, -210, 3 * 3600, -86400])
def test_a_wrong_computer_clock_hides_no_followed_low(start_session, offset):
    session = start_session()
    deliver(session, readings([110, 110, 48], start=offset / 60 - 10), offset)
    assert session.settle()
    assert raised(session)["urgent_low"].message == "Sensor reads 48 mg/dL." and not session.state().current.stale


def test_a_second_value_for_one_moment_that_is_low_both_shows_and_alarms(start_session):
    session = start_session()
    live(session, [*readings([118]), *readings([50])])
    assert "urgent_low" in raised(session) and shown(session) == session.state().row.glucose == 50


def test_what_was_misdated_stays_so_after_a_restart_and_in_the_replay_of_an_export(start_session, companion, tmp_path):
    first = start_session()
    live(first, readings([60] * 3, start=-10))
    deliver(first, readings([140], start=60))
    live(first, readings([60] * 11, start=5))
    first.stop()
    second = start_session(62)
    assert second.settle()
    assert "low" in raised(second) and shown(second) == 60 and second.state().row.trend.rate == 0
    companion("export", "--out", tmp_path / "log.csv")
    assert ",glucose,140," in (tmp_path / "log.csv").read_text()
    assert {line.split(",")[3] for line in companion("replay", tmp_path / "log.csv")[1].splitlines()[1:]} == {"60.00"}


@pytest.mark.parametrize("restart", [False, True])
def test_after_the_clock_is_set_back_a_raw_low_alarms_as_soon_as_with_a_right_clock(start_session, data_dir, restart):
    def minutes_to_the_low(back):
        session = start_session(-60)
        deliver(session, raw_signal(end=-60))
        live(session, readings([20] * 12, 5, -55, "isig", "raw"))
        if restart:
            session.stop()
            session = start_session(-back)
        for reading in readings([value / 6 for value in (115, 105, 60, 48, 48, 48, 48)], 5, 5 - back, "isig", "raw"):
            session.clock.now = reading.time
            live(session, [reading])
            if {"low", "urgent_low"} & raised(session).keys():
                logged = [its for its in session.history.log.everything() if getattr(its, "event", its).kind == "isig"]
                session.stop()
                session.history.log.close()
                shutil.rmtree(data_dir)
                return round((reading.time - at(-back)) / 60), len(logged)
        return None

    right, set_back = minutes_to_the_low(0), minutes_to_the_low(59 + 23 / 60)
    assert right and set_back == right


@pytest.mark.parametrize(("kind", "estimator"), [("glucose", "auto"), ("isig", "gain")])
def test_a_low_goes_on_alarming_when_the_clock_is_set_back(start_session, kind, estimator):
    session = start_session(estimator=estimator, plugins=[Gain])
    live(session, readings([120] * 20 + [50], kind=kind))
    wait_until(session, 40)
    assert "urgent_low" in raised(session) and shown(session) == 50
    live(session, readings([110], start=44, kind=kind))
    assert "urgent_low" not in raised(session) and shown(session) == 110


def test_a_clock_that_is_briefly_years_behind_costs_only_the_last_minutes(start_session):
    session = start_session(24 * 60)
    deliver(session, readings([100] * 288))
    wait_until(session, -(10**6))
    wait_until(session, 24 * 60 + 1)
    assert len(session.history.between(at(-1), at(24 * 60))) == 288 - 4


def test_undoing_an_import_leaves_what_a_device_also_delivered(start_session):
    session = start_session(60)
    import_events(session.history.log, readings(range(99, 112), start=-5), now=at(60))
    deliver(session, readings(range(100, 113)))
    undo_import(session.history.log)
    assert session.settle()
    assert [event.value for event in session.history.between(at(-99), at(99))] == list(range(100, 113))


def test_a_stray_future_row_hides_no_low_when_the_clock_is_set_back(start_session):
    session = start_session()
    import_events(session.history.log, readings([300], start=5000), now=at(0))
    live(session, readings([42], start=1))
    wait_until(session, -600)
    assert "urgent_low" in raised(session) and shown(session) == 42

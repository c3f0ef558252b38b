import math
import sqlite3
from contextlib import closing
from datetime import UTC

import numpy as np
import pytest

from companion.alarms.replay import replay_alarms
from companion.alarms.settings import AlarmSettings
from companion.api import Event
from companion.estimation.plugins.registry import Registry
from companion.estimation.replay import replay
from companion.live.display.timeline import Timeline
from companion.readings.records import Record
from companion.sources.sink import DeviceStatus
from companion.store import connections
from companion.store.log import Log
from tests.support import (
    Crashes,
    Gain,
    at,
    deliver,
    live,
    raised,
    readings,
    stick,
    unruly,
    wait_for,
    wavy_day,
)


def assert_same_as_a_replay(session):
    events = session.history.log.between(-math.inf, math.inf)
    results, timeline = (
        replay(events, session.preferences.setup(), Registry.discover(session.plugins.places.folder)),
        Timeline(),
    )
    timeline.replace_after(-math.inf, results)
    assert session.state().row == results.rows[-1]
    assert session.timeline.checks == timeline.checks
    for kind, trace in timeline.traces.items():
        np.testing.assert_array_equal(session.timeline.traces[kind].table, trace.table)
    return events, results


@pytest.mark.parametrize(("kind", "scale"), [("glucose", 1), ("isig", 0.2), ("steps", 1)])
def test_a_live_run_and_a_replay_of_its_log_give_the_same_outputs(start_session, kind, scale):
    session, rows = start_session(), {}
    day = wavy_day(12, kind, scale)
    for minute in range(round((day[-1].time - at(0)) / 60) + 1):
        session.clock.now = at(minute)
        session.deliver([(event, None) for event in day if event.time == at(minute)])
        assert session.settle()
        if row := session.state().row:
            rows[row.time] = row
    events, results = assert_same_as_a_replay(session)
    assert list(rows.values()) == results.rows

    def edges(changes):
        return sorted(change[:3] for change in changes if change.state != "repeated")

    assert edges(session.alarm_history()) == edges(replay_alarms(events, results, AlarmSettings(), UTC))
    assert kind == "steps" or {"low", "low_soon", "high"} <= {change.alarm for change in session.alarm_history()}


def test_any_fingerstick_can_be_back_dated_or_withdrawn_and_nothing_old_sounds(start_session):
    session = start_session(estimator="gain", plugins=[Gain])
    live(session, readings([100] * 40))
    live(session, [stick(20, 45), stick(60, 120)])
    assert session.state().row.estimate.glucose == 120
    session.withdraw(stick(20, 45))
    session.replace([stick(60, 120)], [stick(60, 130)])
    assert session.settle()
    assert session.state().row.estimate.glucose == 130
    assert_same_as_a_replay(session)


def test_backfill_sounds_nothing_and_leaves_the_current_value(start_session):
    session = start_session()
    live(session, readings([120], start=120))
    session.deliver([(event, None) for event in readings([45] * 12)])
    assert session.settle()
    assert session.state().current.row.estimate.glucose == 120
    assert not session.alarm_history()


def test_a_reading_is_on_disk_before_it_is_shown(start_session, data_dir):
    session, on_disk = start_session(), []

    def look():
        if session.state().current.row:
            with Log.open(data_dir) as other:
                on_disk.append(other.span())

    session.listeners.append(look)
    live(session, readings([100]))
    assert set(on_disk) == {(at(0), at(0))}


def test_a_crashing_plugin_is_announced_and_alarms_go_on(start_session):
    session = start_session(estimator="crashes", plugins=[Crashes])
    live(session, readings([100, 100, 50]))
    assert "urgent_low" in raised(session) and "set aside" in raised(session)["device"].message
    session.snooze("device")
    wait_for(lambda: "device" not in raised(session))
    assert any("crashes" in notice for notice in session.state().notices)


def test_a_snooze_and_the_wait_for_data_survive_a_restart(start_session):
    first = start_session()
    live(first, readings([60]))
    first.snooze("low")
    first.settle()
    first.stop()
    second = start_session(5)
    assert raised(second)["low"].snoozed_until == at(30)
    assert [change.loudness for change in second.alarm_history() if change.alarm == "low"] == [1, 0]
    second.stop()
    assert "no_data" in raised(start_session(60))


def test_a_restart_goes_on_from_the_cache_and_takes_in_what_changed(start_session, data_dir, tmp_path):
    seen = tmp_path / "seen"
    unruly(data_dir, f"print(event.time, file=open({str(seen)!r}, 'a'))", method="observe")
    first = start_session(72 * 60, estimator="unruly")
    deliver(first, wavy_day(72))
    first.settle()
    first.stop()
    seen.unlink()
    with Log.open(data_dir) as log:
        log.append([Record(stick(71 * 60, 140))])
    second = start_session(72 * 60, estimator="unruly")
    assert second.settle()
    assert min(map(float, seen.read_text().split())) > at(66 * 60)
    assert_same_as_a_replay(second)


@pytest.mark.parametrize("spoil", [lambda data: data[:200], lambda data: b"x" + data])
def test_a_spoilt_cache_is_recomputed(start_session, data_dir, spoil):
    first = start_session()
    live(first, readings([100] * 9))
    first.stop()
    (cache := data_dir / "monitor.cache").write_bytes(spoil(cache.read_bytes()))
    second = start_session(40)
    assert second.settle()
    assert_same_as_a_replay(second)


def test_an_entry_from_the_shell_reaches_a_running_session(start_session, companion, monkeypatch):
    session = start_session()
    monkeypatch.setattr("time.time", lambda: at(0))
    assert companion("add", "fingerstick", "2.8mmol", "--at", "2026-03-02T12:00Z")[0] == 0
    assert session.settle()
    assert "urgent_low" in raised(session)


def test_with_the_disk_full_alarms_go_on_and_nothing_is_lost(start_session, monkeypatch):
    connect, full = connections.connect, True

    def limited(uri):
        connection = connect(uri)
        connection.execute(f"PRAGMA max_page_count = {1 if full else 10**6}")
        return connection

    session = start_session()
    assert session.settle()
    monkeypatch.setattr(connections, "connect", limited)
    wait_for(lambda: not session.busy)
    session.history.log.close()
    events = [Event(at(0), "note", 1, note="x" * 20_000), *readings([50])]
    assert not session.deliver([(event, None) for event in events])
    session.settle()
    assert "urgent_low" in raised(session) and session.state().row.estimate.glucose == 50
    wait_for(lambda: "device" in raised(session))
    assert "disk is full" in raised(session)["device"].message
    full = False
    wait_for(lambda: not session.busy)
    session.history.log.close()
    session.settle()
    assert sorted(session.history.log.between(-math.inf, math.inf)) == sorted(events)
    assert not session.history.problem


def test_a_read_only_folder_is_shown_and_alarms_go_on(start_session, data_dir, monkeypatch):
    with Log.open(data_dir) as log:
        log.remember("devices", {"paired": 1})
    before = (data_dir / "log.sqlite").read_bytes()

    def refuse(*_):
        raise OSError(30, "Read-only file system")

    monkeypatch.setattr("companion.store.database.make_private", refuse)
    session = start_session()
    live(session, readings([50]))
    assert "urgent_low" in raised(session) and "Read-only file system" in raised(session)["device"].message
    assert session.recall("devices") == {"paired": 1}
    assert (data_dir / "log.sqlite").read_bytes() == before


def test_a_long_import_does_not_hold_up_an_alarm(start_session, data_dir):
    session = start_session()
    with closing(sqlite3.connect(data_dir / "log.sqlite", isolation_level=None)) as importer:
        importer.execute("BEGIN IMMEDIATE")
        session.enter(*readings([50]))
        assert "urgent_low" in raised(session) and "Not saving" in session.state().notices[0]
    session.settle()
    assert session.history.saved


def test_a_paired_sensor_is_missed_and_a_devices_problem_alarms(start_session):
    session = start_session()
    session.device_status(DeviceStatus("cgm", "CGM", True, "problem", "Switch Bluetooth on.", True))
    session.clock.now = at(21)
    session.settle()
    assert "no_data" in raised(session) and raised(session)["device"].message == "CGM: Switch Bluetooth on."


def test_a_reading_from_the_future_is_held_back_and_reported(start_session):
    session = start_session()
    live(session, readings([100]))
    session.enter(*readings([200], start=60))
    wait_for(lambda: "device" in raised(session))
    assert session.settle() and session.state().current.row.estimate.glucose == 100


def test_after_the_clock_is_set_back_the_new_reading_is_current(start_session):
    session = start_session()
    live(session, readings([100] * 4, start=600))
    session.clock.now = at(0)
    live(session, readings([60]))
    assert session.state().row.time == session.state().current.row.time == at(0)
    assert "low" in raised(session)


def test_a_new_sensor_is_offered_after_a_warm_up_gap(start_session):
    session = start_session()
    live(session, readings([20] * 6, kind="isig"))
    assert session.state().new_sensor_at is None
    live(session, readings([30], start=150, kind="isig"))
    offered = session.state().new_sensor_at
    assert at(25) < offered < at(150)
    live(session, [Event(offered, "sensor_start", 1, "manual")])
    assert session.state().new_sensor_at is None


def test_the_drawn_stream_stays_with_one_source_as_readings_arrive(start_session):
    session = start_session()
    session.streams.want(("heart_rate",), at(0))
    for event in sorted(readings([60] * 40, 5, 0, "heart_rate", "a") + readings([90] * 40, 5, 2, "heart_rate", "b")):
        live(session, [event])
        assert session.streams.worker.wait_idle(30)
    assert session.streams.series["heart_rate"].table[1].tolist() == [60] * 40


def test_a_reading_that_its_cgm_calls_uncalibrated_alarms_but_is_not_shown(start_session):
    session = start_session()
    live(session, [Event(at(0), "glucose", 50, "cgm", note="uncalibrated")])
    state = session.state()
    assert state.row.status == state.measured.status == "unreliable" and "urgent_low" in raised(session)

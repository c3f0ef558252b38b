import math
import shutil
import sqlite3
import stat
import sys
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from companion.api import Event
from companion.errors import UserError
from companion.live.preferences import load_preferences
from companion.readings.records import Record
from companion.store.imports import import_events, undo_import
from companion.store.log import Log
from companion.store.tables import schema
from companion.store.tables.rows import as_stored
from companion.units import Unit
from tests.store.amending import withdraw
from tests.support import at, readings, stick

STORED = Path(__file__).parent / "stored"


def standing(log):
    return log.between(-math.inf, math.inf)


def unkeyed(events):
    return [Record(event) for event in events]


def test_any_event_comes_back_as_it_was_acknowledged(log):
    @given(st.floats(0, 4e9), st.floats(-1e9, 1e9), st.text(min_size=1), st.text(), st.text())
    def round_trip(time, value, kind, source, note):
        event = as_stored(Event(time, kind, value, source, "", note))
        log.append([Record(event)])
        assert event in log.between(math.nextafter(event.time, -1), event.time, [kind])
        assert event not in log.between(event.time, math.inf)

    round_trip()


def test_duplicates_are_known_by_content_or_by_the_sensors_sequence(log):
    first, again = Event(at(0), "glucose", 100, "cgm"), Event(at(0) + 0.7, "glucose", 100, "cgm")
    assert log.append([Record(first, "s1:5"), Record(again, "s1:5"), Record(first)]) == [Record(first, "s1:5")]
    assert log.append([Record(again._replace(source="other"), "s1:5")])


def test_a_withdrawn_entry_can_be_typed_again_but_a_meter_cannot_bring_it_back(log):
    typed, sent = stick(0, 100), stick(1, 90, "meter")
    log.append([Record(typed, None), Record(sent, "7")])
    for event in (typed, sent):
        withdraw(log, event)
    assert log.append([Record(typed, None), Record(sent, "7")]) == [Record(typed)] and standing(log) == [typed]


@pytest.mark.parametrize("statement", ["DELETE FROM events", "UPDATE events SET packed = 1", "DELETE FROM withdrawals"])
def test_the_log_only_appends(log, statement):
    log.append(unkeyed([stick(0, 100)]))
    withdraw(log, stick(0, 100), Record(stick(0, 110)))
    with closing(sqlite3.connect(log.database.path)) as other, pytest.raises(sqlite3.IntegrityError):
        other.execute(statement)


def test_another_program_sees_what_changed(log, data_dir):
    log.append(unkeyed([stick(0, 100)]))
    mark = log.mark()
    with Log.open(data_dir) as other:
        withdraw(other, stick(0, 100), Record(stick(9, 110)))
    assert log.changes(mark)[1:] == (at(0), None)


def test_an_import_adds_nothing_twice_and_can_be_undone_and_redone(log):
    events = readings([100, 110, 120])
    log.append(unkeyed(events[:1]))
    assert import_events(log, events)[:3] == (2, 1, 0)
    withdraw(log, events[2])
    assert import_events(log, events)[:3] == (0, 3, 0)
    assert undo_import(log) == 1 and undo_import(log) == 0
    assert standing(log) == events[:1]
    assert import_events(log, events).added == 1


@pytest.mark.parametrize("share", [0.0, 0.4, 1.0])
def test_a_cancelled_import_leaves_nothing(log, share):
    def cancel(done):
        if done >= share:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        import_events(log, readings([100] * 50), cancel)
    assert not standing(log)
    assert import_events(log, readings([100] * 50)).added == 50


@pytest.mark.skipif(sys.platform == "win32", reason="Windows keeps a user's folder private by other means")
def test_only_the_owner_can_read_it(log, data_dir):
    log.append(unkeyed([stick(0, 100)]))
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in [data_dir, *data_dir.iterdir()]}
    assert modes == {"data": 0o700, "log.sqlite": 0o600, "log.sqlite-wal": 0o600, "log.sqlite-shm": 0o600}


def test_a_newer_log_is_refused_untouched(data_dir):
    Log.open(data_dir).close()
    with closing(sqlite3.connect(data_dir / "log.sqlite")) as newer:
        newer.execute(f"PRAGMA user_version = {schema.VERSION + 1}")
    before = {path: path.read_bytes() for path in data_dir.iterdir()}
    with pytest.raises(UserError, match="newer"):
        Log.open(data_dir)
    assert {path: path.read_bytes() for path in data_dir.iterdir()} == before


@pytest.mark.parametrize("version", range(1, schema.VERSION + 1))
def test_a_stored_log_of_each_version_opens_whole(version, data_dir, companion):
    shutil.copytree(STORED / str(version), data_dir)
    assert companion("export")[1] == (data_dir / "export.csv").read_text(encoding="utf-8")
    with Log.open(data_dir) as log:
        assert not log.notice
        assert log.alarms(5) == [(at(10), "low", "raised", "Sensor reads 60 mg/dL.", 1)]
        assert log.recall("snoozes")["low"]["until"] == at(40)
        assert not log.append([Record(Event(at(99), "glucose", 1, "cgm"), "1:0")])
        assert undo_import(log) == 2
    preferences, notice = load_preferences(data_dir)
    assert (notice, preferences.unit, preferences.alarms.night.low) == ("", Unit.MMOL, 80)
    assert (preferences.plugins, preferences.alarms.day.off) == ({"kalman": {"beta0": 6.5}}, ("rising_fast",))

"""Whatever happens to the log, a low alarms, and an entry is either on disk or said not to be."""

import math
import pickle
import shutil
import sys
from contextlib import suppress

import pytest

from companion.live.preferences import Preferences
from companion.live.session import Session
from companion.readings.records import Record
from companion.store.errors import LogDamaged, LogError
from companion.store.log import Log
from tests.support import at, live, raised, readings, stick, wait_for

PAGE = 4096


def test_damage_to_any_page_stops_no_alarm(tmp_path, quick_children):
    with Log.open(tmp_path / "sound") as log:
        log.append(Record(event, str(event.time)) for event in readings([100] * 200, start=-1000))
        log.record_alarms([(at(-9), "high", "raised", "x" * 40, 1)] * 150)
        log.remember("snoozes", {})
    sound = log.database.path.read_bytes()
    for start in range(0, len(sound), PAGE):
        (folder := tmp_path / str(start)).mkdir()
        (folder / "log.sqlite").write_bytes(sound[:start] + b"\xff" * PAGE + sound[start + PAGE :])
        with Log.open(folder) as log:
            session = Session(log, Preferences(timezone="UTC", estimator="sensor", forecaster="hold"), lambda: at(0))
            session.start()
            try:
                saved = session.deliver([(*readings([50]), "new")])
                assert session.settle() and "urgent_low" in raised(session)
                if not saved:
                    wait_for(lambda session=session: "device" in raised(session))
                    assert "--restore" in raised(session)["device"].message
                with suppress(LogError):
                    assert not saved or log.between(at(-1), at(0)) == readings([50])
            finally:
                session.stop()


@pytest.mark.parametrize("first_run", [False, True])
def test_a_disk_that_was_full_at_launch_is_used_once_it_has_room(start_session, data_dir, monkeypatch, first_run):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    if not first_run:
        Log.open(data_dir).close()
    with monkeypatch.context() as patched:
        patched.setattr("companion.store.database.make_private", refuse)
        session = start_session()
        live(session, [stick(0, 100)])
        assert "No space" in session.history.problem
    assert session.settle() and not session.history.problem
    with Log.open(data_dir) as other:
        assert other.between(-math.inf, math.inf) == [stick(0, 100)]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not let an open file be deleted")
def test_a_log_deleted_while_running_acknowledges_nothing_more(start_session, data_dir):
    session = start_session()
    live(session, readings([100]))
    wait_for(lambda: not session.busy)
    shutil.rmtree(data_dir)
    assert not session.deliver([(stick(0, 50), None)])
    assert "urgent_low" in raised(session) and "moved or deleted" in session.history.problem


def test_an_alarm_that_names_a_path_of_stray_bytes_holds_up_no_write(start_session):
    session = start_session()
    session.trouble("plugins", "caf\udce9.py could not be loaded.")
    assert session.enter(stick(0, 100))
    assert [alarm[3] for alarm in session.history.log.alarms(9)] == ["caf?.py could not be loaded."]


def test_a_listener_that_fails_silences_no_other_even_with_the_terminal_gone(start_session, monkeypatch):
    class Gone:
        def write(self, _):
            raise OSError(5, "Input/output error")

    session, heard = start_session(), []
    session.alarm_listeners += [lambda _: 1 / 0, heard.extend]
    with monkeypatch.context() as patched:
        patched.setattr("sys.stderr", Gone())
        session.enter(stick(0, 50))
    assert "urgent_low" in {change.alarm for change in heard}


def test_damage_is_told_in_the_same_words_when_a_child_meets_it():
    damage = LogDamaged("The log is damaged.")
    assert str(pickle.loads(pickle.dumps(damage))) == str(damage)

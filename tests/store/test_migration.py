"""From format 1 to format 2. Kills and a full disk are in test_killing.py."""

import gzip
import math
import os
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing, suppress

import pytest

from companion.api import DAY
from companion.readings.records import Record
from companion.store import backups, connections
from companion.store.buffered_log import BufferedLog
from companion.store.changes import Mark
from companion.store.errors import LogError
from companion.store.imports import undo_import
from companion.store.log import Log
from companion.store.migration import background, convert
from companion.store.reader import LogReader
from tests.store.old_logs import STORED, contents, files_in, make_old_log, version_in
from tests.support import at, stick, wait_for

ALL = (-math.inf, math.inf)
EXPORT = (STORED / "1/export.csv").read_text(encoding="utf-8")


@pytest.fixture
def old(data_dir):
    make_old_log(data_dir)
    return data_dir


@pytest.fixture
def paused(monkeypatch):
    """A migration waits, with the events copied, until this is set."""
    resume, take_over = threading.Event(), convert._take_over
    monkeypatch.setattr(convert, "_take_over", lambda *given: (resume.wait(60), take_over(*given)))
    yield resume
    resume.set()


def test_everything_reads_the_same_before_and_after(data_dir):
    make_old_log(data_dir, 3000)
    with Log.open(data_dir, wait=False) as log, closing(LogReader(data_dir)) as reader:

        def seen():
            marks = Mark(), Mark(log.mark().events - 5, log.mark().withdrawals)
            rest = log.span(["glucose", "meal"]), log.last_record()[1], log.stamp(log.mark()), reader.between(*ALL)
            return contents(log), [log.changes(mark) for mark in marks], rest

        before, shares = seen(), []
        log.migrate(shares.append)
        assert seen() == before and shares == sorted(shares) and shares[-1] > 0.9
        assert not log.append(Record(stick(0, 1, "cgm")._replace(kind="glucose"), f"17:{n}") for n in range(3000))
        with log.database.reading() as connection:
            pages, size, free = (
                connection.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("page_count", "page_size", "freelist_count")
            )
        assert (free, log.database.path.stat().st_size) == (0, pages * size)


def test_the_old_log_is_kept_past_rotation_and_can_be_restored(old, companion, monkeypatch):
    assert "Converting the log" in companion("export")[2]
    [kept] = backups.list_backups(old)
    with Log.open(old) as log:
        assert undo_import(log) == 2
        for day in range(50):
            monkeypatch.setattr(backups, "stamp", lambda day=day: f"3{day:03}")
            os.utime(backups.make_backup(log.database), (kept.stat().st_mtime + day * DAY,) * 2)
    assert companion("backup", "--restore", kept.name)[0] == 0 and version_in(old) == 1
    assert companion("export")[1] == EXPORT


def test_a_backup_of_format_1_takes_the_place_of_a_lost_log(data_dir, companion):
    (data_dir / "backups").mkdir(parents=True)
    (data_dir / "backups/log-1.sqlite.gz").write_bytes(gzip.compress((STORED / "1/log.sqlite").read_bytes()))
    assert companion("export")[1] == EXPORT and version_in(data_dir) == 2


@pytest.mark.parametrize("share", [0.0, 0.3, 0.9, 0.91])
def test_a_cancelled_migration_leaves_nothing(old, share):
    def cancel(done):
        if done >= share:
            raise KeyboardInterrupt

    with Log.open(old, wait=False) as log, pytest.raises(KeyboardInterrupt):
        log.migrate(cancel)
    assert version_in(old) == 1 and files_in(old) == {"log.sqlite"}


@pytest.mark.parametrize("moment", ["copy_events", "copy_the_rest"])
def test_what_is_written_during_a_migration_is_kept(old, monkeypatch, moment):
    copy, entries = getattr(convert.format1, moment), [stick(30, 48), stick(31, 49)]

    def copy_and_write(*given):
        copy(*given)
        if entries:
            with Log.open(old, wait=False) as other:
                other.add_entry(Record(entries.pop()))

    monkeypatch.setattr(convert.format1, moment, copy_and_write)
    with Log.open(old) as log:
        assert not log.notice and log.between(at(29), at(31)) == [stick(30, 48), stick(31, 49)]


def test_an_older_release_that_has_the_log_open_keeps_it(old, companion):
    with closing(sqlite3.connect(old / "log.sqlite", isolation_level=None)) as release:
        count = release.execute("SELECT count(*) FROM events").fetchone()[0]
        code, out, error = companion("add", "fingerstick", "100")
        assert not code and "Logged" in out and "older Glucose Companion" in error
        assert release.execute("SELECT count(kind) FROM events").fetchone()[0] == count + 1
        release.execute("INSERT INTO events VALUES (NULL, 0, 'meal', 1, 'old', '', '', NULL, NULL)")
    assert len(companion("export")[1].splitlines()) == len(EXPORT.splitlines()) + 2 and version_in(old) == 2


def test_a_read_only_log_can_still_be_exported(old, companion, monkeypatch):
    def refuse(*_):
        raise OSError(30, "Read-only file system")

    monkeypatch.setattr("companion.store.database.make_private", refuse)
    code, out, error = companion("export")
    assert (code, out) == (0, EXPORT) and "Read-only" in error and files_in(old) == {"log.sqlite"}
    assert companion("report", "--json")[0] == 0 and companion("import", STORED / "1/export.csv")[0]


def test_it_can_still_be_read_when_the_disk_fills_after_it_was_opened(old, monkeypatch):
    def no_room(uri, connect=connections.connect):
        if "immutable" not in uri:
            raise sqlite3.OperationalError("disk I/O error")
        return connect(uri)

    with Log.open(old, wait=False) as log:
        before = contents(log)
        monkeypatch.setattr(connections, "connect", no_room)
        assert contents(log) == before


def test_programs_that_start_at_once_migrate_it_once(data_dir):
    make_old_log(data_dir, 20_000)
    commands = [["export"], ["export"], ["add", "note", "one"], ["add", "note", "two"]]
    run = [sys.executable, "-m", "companion"]
    started = [subprocess.Popen(run + each, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) for each in commands]
    errors = [process.communicate()[1] for process in started]
    assert not any(process.returncode for process in started) and b"could not" not in b"".join(errors), errors
    assert version_in(data_dir) == 2 and len(backups.list_backups(data_dir)) == 1
    with Log.open(data_dir) as log:
        assert {"one", "two"} < {event.note for event in log.between(*ALL, ["note"])}


def test_a_live_run_goes_on_during_a_migration_and_hears_an_entry_from_the_shell(old, paused, companion):
    with Log.open(old, wait=False) as log:
        buffered, low = BufferedLog(log), Record(stick(20, 50), None, at(20))
        wait_for(lambda: list(old.glob("backups/*")))
        assert not buffered.add([low]) and buffered.progress is not None and not buffered.alarming
        assert buffered.recall("snoozes") and buffered.records(*ALL)[-1] == low
        assert "Logged" in companion("add", "fingerstick", "48", "--yes")[1]
        assert [record.event.value for record in buffered.changes().added] == [50, 48]
        paused.set()
        wait_for(lambda: buffered.progress is None)
        assert buffered.saved and not buffered.problem and buffered.changes().added == []
        assert log.records(*ALL)[-1] == low


def test_quitting_during_a_migration_saves_what_waited(old, paused):
    with Log.open(old, wait=False) as log:
        buffered = BufferedLog(log)
        buffered.add([Record(stick(20, 50))])
        threading.Timer(0.1, paused.set).start()
        buffered.close()
        assert log.between(at(19), at(20)) == [stick(20, 50)]


def test_quitting_after_a_failed_migration_saves_entries_in_the_old_format(old, monkeypatch):
    monkeypatch.setattr(convert, "_ROOM", 1e15)
    with Log.open(old) as log:
        buffered = BufferedLog(log)
        buffered.add([Record(stick(20, 50))])
        buffered.close()
        assert version_in(old) == 1 and log.between(at(19), at(20)) == [stick(20, 50)]


def test_a_failed_migration_alarms_and_is_tried_again(old, monkeypatch):
    monkeypatch.setattr(background, "_FIRST_REST", 0.01)
    monkeypatch.setattr(convert, "_ROOM", 1e15)
    with Log.open(old, wait=False) as log:
        buffered = BufferedLog(log)
        buffered.add([Record(stick(20, 50))])
        wait_for(lambda: buffered.alarming)
        assert "disk is too full" in buffered.problem
        monkeypatch.setattr(convert, "_ROOM", 1)
        wait_for(lambda: buffered.saved and not buffered.problem)


def test_damage_to_any_page_is_never_migrated_as_if_whole(tmp_path):
    make_old_log(tmp_path / "sound", 300)
    sound = (tmp_path / "sound/log.sqlite").read_bytes()
    for start in range(0, len(sound), 4096):
        (folder := tmp_path / str(start)).mkdir()
        (folder / "log.sqlite").write_bytes(sound[:start] + b"\xff" * 4096 + sound[start + 4096 :])
        with suppress(LogError), Log.open(folder) as log:
            assert log.notice

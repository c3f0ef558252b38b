import math
import os
import time
from pathlib import Path

import pytest

from companion.api import DAY
from companion.readings.records import Record
from companion.store import backups
from companion.store.log import Log
from tests.support import readings, stick


def fill(folder, *events):
    with Log.open(folder) as log:
        log.append(Record(event) for event in events)


def contents(folder):
    with Log.open(folder) as log:
        return log.between(-math.inf, math.inf), log.notice


def test_a_restore_brings_the_backup_back_and_keeps_the_log_that_was_there(data_dir, companion):
    fill(data_dir, stick(0, 100))
    assert companion("backup")[0] == 0
    fill(data_dir, stick(5, 110))
    with Log.open(data_dir):
        assert "in use" in companion("backup", "--restore", "latest")[2]
    assert companion("backup", "--restore", "latest")[0] == 0
    assert contents(data_dir) == ([stick(0, 100)], "")
    assert len(list(data_dir.glob("log-replaced-*.sqlite"))) == 1


def test_a_damaged_backup_is_refused_and_the_log_stays(data_dir, companion):
    fill(data_dir, stick(0, 100))
    companion("backup")
    [backup] = backups.list_backups(data_dir)
    backup.write_bytes(backup.read_bytes()[:200])
    assert "cannot be restored" in companion("backup", "--restore", backup)[2]
    assert contents(data_dir)[0] == [stick(0, 100)]


def test_a_damaged_log_is_set_aside_and_the_newest_sound_backup_takes_its_place(data_dir, companion):
    fill(data_dir, stick(0, 100))
    companion("backup")
    (data_dir / "backups/log-29990101T000000Z.sqlite.gz").write_bytes(b"spoilt")
    (data_dir / "log.sqlite").write_bytes(b"garbage" * 999)
    events, notice = contents(data_dir)
    [kept] = data_dir.glob("log-damaged-*")
    assert events == [stick(0, 100)] and kept.name in notice
    assert kept.read_bytes() == b"garbage" * 999


def test_damage_deep_in_the_log_makes_no_backup(data_dir, companion):
    fill(data_dir, *readings(range(3000)))
    with (data_dir / "log.sqlite").open("r+b") as file:
        file.seek(-8192, os.SEEK_END)
        file.write(b"\xff" * 4096)
    code, _, error = companion("backup")
    assert code and "damaged" in error and not backups.list_backups(data_dir)


def test_rotation_keeps_the_last_days_and_a_few_weeks(data_dir, monkeypatch):
    with Log.open(data_dir) as log:
        for day in range(60):
            monkeypatch.setattr(backups, "stamp", lambda day=day: f"{day:03}")
            assert backups.backup_due(data_dir)
            made = backups.make_backup(log.database)
            assert not backups.backup_due(data_dir)
            os.utime(made, (time.time() - (62 - day) * DAY,) * 2)
    days = [int(path.name[4:7]) for path in backups.list_backups(data_dir)]
    assert days[:3] == [59, 58, 57] and len(days) == 7 and 28 <= days[-1] <= 36


@pytest.mark.parametrize("lose", [Path.unlink, lambda path: path.write_bytes(b"")])
def test_a_log_that_has_vanished_or_been_emptied_comes_back_from_its_backup(data_dir, companion, lose):
    fill(data_dir, stick(0, 100))
    companion("backup")
    lose(data_dir / "log.sqlite")
    events, notice = contents(data_dir)
    assert events == [stick(0, 100)] and "missing or empty" in notice
    assert contents(data_dir) == (events, "")

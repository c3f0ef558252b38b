"""Logs of format 1, for the tests of migration."""

import math
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

STORED = Path(__file__).parent / "stored"


def make_old_log(folder, readings=0):
    """The stored one, with more keyed readings."""
    folder.mkdir(parents=True)
    shutil.copyfile(STORED / "1/log.sqlite", folder / "log.sqlite")
    rows = ((1_700_000_000_123 + 300_000 * step, 40 + step % 997 / 3, f"17:{step}") for step in range(readings))
    with closing(sqlite3.connect(folder / "log.sqlite")) as connection, connection:
        connection.executemany("INSERT INTO events VALUES (NULL, ?, 'glucose', ?, 'cgm', '', '', ?, NULL)", rows)


def version_in(folder):
    with closing(sqlite3.connect(folder / "log.sqlite")) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


def files_in(folder):
    return {path.name for path in folder.rglob("*") if path.is_file()}


def contents(log):
    return list(log.everything()), log.records(-math.inf, math.inf), log.alarms(99), log.recall("snoozes")

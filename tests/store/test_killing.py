import math
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import pytest

from companion.api import Event
from companion.readings.records import Record
from companion.store.backups import list_backups
from companion.store.imports import import_events
from companion.store.log import Log
from tests.store.old_logs import contents, files_in, make_old_log, version_in

KILLS, IMPORTED = 200, 40
TOLD = 3
"""The exit code of a child that was told why it could not migrate, and could still read."""


def write_until_killed(folder, round_, pipe):
    with Log.open(folder) as log:
        for step in range(10_000):
            source = f"{round_}:{step}"
            if step % 3 == 1:
                import_events(log, [Event(time, "isig", 1, source) for time in range(IMPORTED)])
            else:
                log.append([Record(Event(step, "glucose", 1, source), source)])
            os.write(pipe, f"{source}\n".encode())


def kill_and_check(folder):
    chance, acknowledged = random.Random(1), set()
    for round_ in range(KILLS):
        reading, writing = os.pipe()
        if not (child := os.fork()):
            with suppress(BaseException):
                write_until_killed(folder, round_, writing)
            os._exit(1)
        os.close(writing)
        with os.fdopen(reading) as pipe:
            # Most rounds are cut after writing has begun, some while the log is being made or opened.
            heard = pipe.readline() if round_ % 5 else ""
            time.sleep(chance.uniform(0, 0.012))
            os.kill(child, signal.SIGKILL)
            assert os.WIFSIGNALED(os.waitpid(child, 0)[1])
            acknowledged |= set((heard + pipe.read()).split())
        with Log.open(folder) as log:
            assert not log.notice and not log.database.unwritable
    with Log.open(folder) as log, log.database.reading() as connection:
        assert connection.execute("PRAGMA integrity_check").fetchone() == ("ok",)
        counts = Counter((event.kind, event.source) for event in log.between(-math.inf, math.inf))
    assert len(acknowledged) >= KILLS * 4 // 5
    assert acknowledged <= {source for _, source in counts}
    assert {(kind, count) for (kind, _), count in counts.items()} == {("glucose", 1), ("isig", IMPORTED)}


def migrate_in_child(folder, *, largest_file=None):
    """Returns its process id. With `largest_file`, the system refuses to write beyond that, as on a full disk."""
    if child := os.fork():
        return child
    with suppress(BaseException):
        if largest_file:
            import resource

            signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
            resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
        with Log.open(folder) as log:
            told = "could not be converted" in log.notice and log.span() is not None
        os._exit(TOLD if told else 0)
    os._exit(1)


def check_whole(folder, expected):
    """As it was left, and after the next launch."""
    for wait in (False, True):
        with Log.open(folder, wait=wait) as log:
            assert not log.notice and contents(log) == expected
    [backup] = list_backups(folder)
    assert version_in(folder) == 2 and files_in(folder) == {"log.sqlite", backup.name}
    shutil.rmtree(folder)


def kill_migrations(folder):
    make_old_log(old := folder / "old", 500)
    with Log.open(old, wait=False) as log:
        expected = contents(log)
    chance, longest, versions = random.Random(1), 0.01, []
    while len(versions) < 60 or set(versions) != {1, 2}:
        shutil.copytree(old, work := folder / "work")
        child = migrate_in_child(work)
        time.sleep(chance.uniform(0.3, 1) * longest)
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        shutil.copytree(work, folder / "peek", dirs_exist_ok=True)
        versions.append(version_in(folder / "peek"))
        shutil.rmtree(folder / "peek")
        longest *= 1.1 if versions[-1] == 1 else 0.75  # So that the kills gather around the decisive moment.
        check_whole(work, expected)


def fill_the_disk(folder):
    outcomes = []
    for readings, largest_file in [(0, size * 1024) for size in range(8, 140, 12)] + [(2000, 100_000)]:
        make_old_log(work := folder / "work", readings)
        with Log.open(work, wait=False) as log:
            expected = contents(log)
        outcomes.append(os.waitstatus_to_exitcode(os.waitpid(migrate_in_child(work, largest_file=largest_file), 0)[1]))
        if outcomes[-1]:
            assert version_in(work) == 1 and files_in(work) == {"log.sqlite"}, largest_file
        check_whole(work, expected)
    assert set(outcomes) == {0, TOLD}, outcomes


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("trial", [kill_and_check, kill_migrations, fill_the_disk])
def test_nothing_acknowledged_is_lost(data_dir, trial):
    """In a fresh interpreter, because forking one that has threads is not safe."""
    command = [sys.executable, "-m", "tests.store.test_killing", trial.__name__, data_dir]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


if __name__ == "__main__":
    globals()[sys.argv[1]](Path(sys.argv[2]))

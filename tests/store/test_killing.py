import math
import os
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress

import pytest

from companion.api import Event
from companion.readings.records import Record
from companion.store.imports import import_events
from companion.store.log import Log

KILLS, IMPORTED = 200, 40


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


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_killing_at_200_random_moments_loses_nothing_acknowledged(data_dir):
    """In a fresh interpreter, because forking one that has threads is not safe."""
    done = subprocess.run([sys.executable, __file__, data_dir], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


if __name__ == "__main__":
    from pathlib import Path

    kill_and_check(Path(sys.argv[1]))

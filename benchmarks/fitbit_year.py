"""`companion import` of a year of Fitbit heart rate, a sample every five seconds, and of a tenth of that.

    python -m benchmarks.fitbit_year

The archive is made up, in Takeout's layout. The command runs on a terminal, so that its progress can be watched; that
needs Linux or macOS. It exits non-zero if a target is missed.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
import zipfile
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

DAYS = 370
"""A year, and a multiple of ten."""
SAMPLE = '{{\n  "dateTime" : "DAY {:02}:{:02}:{:02}",\n  "value" : {{\n    "bpm" : {},\n    "confidence" : {}\n  }}\n}}'


class Run(NamedTuple):
    cpu: float
    wall: float
    megabytes: float
    added: int
    steps_shown: int


def write(path: Path, days: int, step: int = 5) -> None:
    random, seconds = np.random.default_rng(1), np.arange(0, 86400, step)
    rates = (75 + 20 * np.sin(seconds / 3000) + random.normal(0, 4, len(seconds))).astype(int)
    confidences = random.choice(4, len(seconds), p=[0.02, 0.18, 0.4, 0.4])
    samples = map(SAMPLE.format, seconds // 3600, seconds // 60 % 60, seconds % 60, rates, confidences)
    text = f"[{','.join(samples)}]"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for day in (date(2023, 1, 1) + timedelta(number) for number in range(days)):
            name = f"Takeout/Fitbit/Global Export Data/heart_rate-{day}.json"
            archive.writestr(name, text.replace("DAY", f"{day:%m/%d/%y}"))


def imported(path: Path) -> Run:
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "companion", "import", path, "--data-dir", path.with_suffix("")]
    start, shown = time.perf_counter(), b""
    process = subprocess.Popen(command, stdout=terminal, stderr=terminal, env=os.environ | {"TERM": "xterm"})
    os.close(terminal)
    with suppress(OSError):  # How Linux says that the other side has closed.
        while piece := os.read(screen, 1 << 16):
            shown += piece
    os.close(screen)
    _, process.returncode, usage = os.wait4(process.pid, 0)
    assert not process.returncode, shown[-500:]
    added = int(re.findall(rb"Added ([\d,]+)", shown)[-1].replace(b",", b""))
    memory = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    steps = len(set(re.findall(rb"(\d+)%", shown)))
    return Run(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, memory, added, steps)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        runs = []
        for days, step in ((1, 3600), (DAYS // 10, 5), (DAYS, 5)):
            write(path := Path(folder, f"{days}.zip"), days, step)
            runs.append(imported(path))
    start, tenth, year = runs
    assert year.added == DAYS * 1440, year
    growth = (year.cpu - start.cpu) / (tenth.cpu - start.cpu)
    print(f"{DAYS * 17280:,} samples as {year.added:,} minutes: {year.cpu:.1f} s of CPU time, {year.wall:.1f} s in all")
    print(f"  (at most 60), {year.megabytes:.0f} MB (at most 1000), {year.steps_shown} steps of progress shown")
    print(f"A tenth: {tenth.cpu:.1f} s. Ten times the data takes {year.cpu / tenth.cpu:.1f} times as long, or")
    print(f"  {growth:.1f} times without the {start.cpu:.1f} s of starting (at most 11)")
    met = year.cpu <= 60 and year.megabytes <= 1000 and growth <= 11 and year.steps_shown >= 20
    sys.exit(0 if met else "A target was missed.")


if __name__ == "__main__":
    main()

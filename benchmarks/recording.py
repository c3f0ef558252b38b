"""Play a ten-day recording through emulated devices with faults, export the log, and compare the two.

python -m benchmarks.recording RECORDINGS

It plays the first person of `cgmacros`.
"""

import csv
import gzip
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

from training.recordings import recording_files, recordings_folder

NO_DEVICE_SENDS = ("carbs", "protein", "fat", "fibre")


def facts(lines: Iterable[str]) -> Counter[tuple[str, datetime, float]]:
    return Counter(
        (row["kind"], datetime.fromisoformat(row["time"]), float(row["value"])) for row in csv.DictReader(lines)
    )


def companion(*arguments: str) -> str:
    command = [sys.executable, "-m", "companion", *arguments]
    return subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout


def main(recordings: Path) -> None:
    path = recording_files(recordings, ["cgmacros"])[0]
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as file:
        given = Counter({fact: count for fact, count in facts(file).items() if fact[0] not in NO_DEVICE_SENDS})
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        companion("record", "--emulate", str(path), "--faults", "--timezone", "UTC", "--data-dir", folder)
        logged = facts(companion("export", "--data-dir", folder).splitlines())
        seconds = time.perf_counter() - began
    used = os.times()
    print(f"{seconds:.1f} s, and {used.children_user + used.children_system:.1f} s of CPU")
    print("kind           given  missing  extra")
    for kind in sorted({fact[0] for fact in given + logged}):
        counts = (
            sum(count for fact, count in group.items() if fact[0] == kind)
            for group in (given, given - logged, logged - given)
        )
        print("{:<13}{:>7}{:>9}{:>7}".format(kind, *counts))
    if given - logged or any(fact[0] != "sensor_start" for fact in logged - given):
        sys.exit("The log differs from the recording.")


if __name__ == "__main__":
    main(recordings_folder())

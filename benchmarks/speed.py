"""The speed and memory of the whole app, with a simulated year in the log. Prints the table of docs/speed.md.

Run it on Linux, on an otherwise idle computer, with a display or under `xvfb-run`. It takes about 25 minutes.
"""

import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from benchmarks.year_log import make_log, write_days
from companion.api import ARMBAND_KINDS, Event
from companion.readings.records import Record
from companion.store.log import Log

Line = tuple[str, str, str]
_RUNS = 7
_SPREAD = "{:.0f} ms median, {:.0f} ms worst"


def probe(name: str, folder: Path) -> dict[str, Any]:
    command = [sys.executable, "-m", "benchmarks.window_probe", name, str(folder)]
    began = time.time()
    figures = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    return figures | {"began": began}


def timed(*words: object, runs: int = _RUNS) -> float:
    def once() -> float:
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "companion", *map(str, words)], capture_output=True, check=True)
        return time.perf_counter() - began

    return statistics.median(once() for _ in range(runs))


def launches(folder: Path, who: str) -> Iterator[Line]:
    times: dict[str, list[float]] = {"bare": [], "launch": []}
    for _ in range(_RUNS):
        for name, taken in times.items():
            figures = probe(name, folder)
            taken.append(figures["shown"] - figures["began"])
    bare, ours = map(statistics.median, times.values())
    yield (
        f"Launch to the current value, {who}",
        "2 × a bare window",
        f"{ours / bare:.2f} × ({ours:.2f} s, {bare:.2f} s)",
    )


def alarm_path(folder: Path, who: str, *options: str) -> Iterator[Line]:
    """On a copy, since it logs readings ahead of the real clock."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "benchmarks.alarm_path", shutil.copytree(folder, f"{scratch}/log"), *options]
        figures = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    if "packets" in figures:
        yield "Packet to alarm", "50 ms", _SPREAD.format(*figures["packets"])
        yield "The same during a recomputation", "50 ms", _SPREAD.format(*figures["recomputing"])
    yield f"A current estimate after an update, {who}", "3 s", f"{figures['update']:.2f} s"
    yield f"The same after an old import, {who}", "3 s", f"{figures['import']:.2f} s"


def with_a_cgm(folder: Path) -> Iterator[Line]:
    make_log(folder, 365)
    yield from alarm_path(folder, "CGM")
    yield "Recomputing the year in the background", "", f"{probe('warm', folder)['seconds']:.0f} s"
    with Log.open(folder) as log:
        log.append([Record(Event(time.time(), "glucose", 120, "cgm"))])
    yield from launches(folder, "CGM")
    sweeps = [times for name, times in probe("frames", folder).items() if name != "began"]
    median, worst = (max(column) for column in zip(*sweeps, strict=True))
    yield (
        "A frame, panning or zooming",
        "16 ms median, 50 ms worst",
        f"{median:.1f} ms at the slowest span, {worst:.0f} ms",
    )
    yield "`companion --help`", "0.4 s", f"{timed('--help'):.2f} s"
    yield "`companion add`", "0.4 s", f"{timed('add', 'note', 'x', '--data-dir', folder):.2f} s"
    timed("backup", "--data-dir", folder, runs=1)
    yield (
        "Idle, all processes",
        "1% of a core, 350 MB",
        "{share:.2%}, {megabytes:.0f} MB".format(**probe("idle", folder)),
    )
    packets = probe("packets", folder)
    yield "Packet to the number on screen", "50 ms", _SPREAD.format(*packets["number"])
    yield "Packet to the whole window redrawn", "50 ms", _SPREAD.format(*packets["window"])
    yield "The same, leaving out a new sensor's first reading", "", _SPREAD.format(*packets["later"])
    days = probe("month", folder)["days"]
    early, late = ([statistics.mean(column) for column in zip(*part, strict=True)] for part in (days[2:7], days[-5:]))
    growth = f"{early[0]:.1f} to {late[0]:.1f} ms of processor a reading; {early[1]:.0f} to {late[1]:.0f} MB"
    yield "30 days live, days 3–7 against 26–30", "no growth", growth


def without_a_cgm(folder: Path) -> Iterator[Line]:
    make_log(folder, 365, cgm=False)
    yield from alarm_path(folder, "virtual sensor", "--no-cgm")
    probe("warm", folder)
    yield from launches(folder, "virtual sensor")
    yield "Fingerstick to new curve, virtual sensor", "200 ms", _SPREAD.format(*probe("fingerstick", folder)["curve"])


def replays(folder: Path) -> Iterator[Line]:
    """The files take turns, so that a change in the computer's speed falls on all alike."""

    def made(days: float, left_out: Collection[str] = ()) -> Path:
        return write_days(folder / f"{days}-{len(left_out)}.csv", days, left_out)

    folder.mkdir()
    files = made(0.01), made(14), made(14, set(ARMBAND_KINDS) - {"heart_rate", "energy"}), made(140)
    rounds = [[timed("replay", file, "--data-dir", folder, runs=1) for file in files] for _ in range(_RUNS)]
    start_up, *others = map(statistics.median, zip(*rounds, strict=True))
    short, plain, long = (seconds - start_up for seconds in others)
    yield "`companion replay` of 14 days", "2 s beyond start-up", f"{short:.2f} s beyond {start_up:.2f} s"
    yield "The same with heart rate and energy only", "", f"{plain:.2f} s"
    yield "140 days, with all nine", "11 times 14 days", f"{long / short:.1f} times"


def main() -> None:
    print("| | Target | Measured |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for part in (replays, with_a_cgm, without_a_cgm):
            for line in part(Path(scratch, "log")):
                print(f"| {' | '.join(line)} |", flush=True)
            shutil.rmtree(Path(scratch, "log"))


if __name__ == "__main__":
    main()

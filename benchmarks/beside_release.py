"""Replaying and recomputing, beside an earlier commit in one run: `python -m benchmarks.beside_release [COMMIT]`.

Run it in a clone, on an otherwise idle computer. It takes about ten minutes. Both use this environment's libraries.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.year_log import write_days

RELEASE = "7a04338"
_HERE = Path(__file__).parents[1]
_REPLAYS, _YEARS = 11, 2

Python = Callable[..., bytes]


def python_in(folder: Path, installed: Path | None = None) -> Python:
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"} | ({"PYTHONPATH": str(installed)} if installed else {})
    environment.pop("PYTHONDONTWRITEBYTECODE", None)

    def run(*words: object) -> bytes:
        command = [sys.executable, *map(str, words)]
        return subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True).stdout

    return run


def python_of(commit: str, folder: Path) -> Python:
    source, installed = folder / "source", folder / "installed"
    subprocess.run(["git", "clone", "-q", "--no-checkout", _HERE, source], check=True)
    subprocess.run(["git", "-C", source, "checkout", "-q", commit], check=True)
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "-t", installed, source], check=True)
    return python_in(source, installed)


def replays(pythons: list[Python], folder: Path) -> list[float]:
    """The seconds that 14 days take beyond a quarter of an hour."""

    def timed(python: Python, file: Path) -> float:
        began = time.perf_counter()
        python("-m", "companion", "replay", file, "--data-dir", folder / "empty")
        return time.perf_counter() - began

    long, short = (write_days(folder / f"{days}.csv", days) for days in (14, 0.01))
    rounds = [[timed(python, long) - timed(python, short) for python in pythons] for _ in range(_REPLAYS + 1)]
    return [statistics.median(times) for times in zip(*rounds[1:], strict=True)]


def years(pythons: list[Python], folder: Path) -> list[float]:
    """From opening the window on a year's log, with nothing cached, until all of it has been computed."""

    def timed(python: Python, log: Path) -> float:
        (log / "monitor.cache").unlink(missing_ok=True)
        return float(json.loads(python("-m", "benchmarks.window_probe", "warm", log))["seconds"])

    logs = [folder / f"log-{place}" for place in range(len(pythons))]
    for python, log in zip(pythons, logs, strict=True):
        python("-c", "import sys; from benchmarks.year_log import *; make_log(Path(sys.argv[1]), 365)", log)
    rounds = [list(map(timed, pythons, logs)) for _ in range(_YEARS)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def main(commit: str = RELEASE) -> None:
    print(f"| | Now | {commit} | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        pythons = [python_in(_HERE), python_of(commit, Path(scratch))]
        for name, measure in (("Replaying 14 days, beyond start-up", replays), ("Recomputing a year", years)):
            now, then = measure(pythons, Path(scratch))
            print(f"| {name} | {now:.2f} s | {then:.2f} s | {now / then:.2f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""The log's size and speed. docs/storage.md has the figures.

python -m benchmarks.log_format size RECORDINGS     bytes an event, for each kind of log
python -m benchmarks.log_format year                the simulated year: size, and reading it
python -m benchmarks.log_format migrate FOLDER      migrating a copy of a format-1 log, beside a live run
"""

import math
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.year_log import make_log
from companion.api import DAY, Event
from companion.readings.clock import on_arrival
from companion.store.buffered_log import BufferedLog
from companion.store.imports import import_events
from companion.store.log import Log
from training.recordings import read_recording, recording_files, recordings_folder

_WATCHED = ("glucose", "isig", "counts", "fingerstick", "sensor_stop")


def bytes_an_event(folder: Path) -> tuple[int, float]:
    """The whole file, once it is closed."""
    with Log.open(folder) as log:
        events = log.mark().events
    return events, sum(path.stat().st_size for path in folder.glob("log.sqlite*")) / events


def show_size(label: str, folder: Path) -> None:
    events, size = bytes_an_event(folder)
    print(f"{label}: {size:.1f} bytes an event, {events:,} events", flush=True)


def follow_for_a_year(folder: Path, source: str, key: Callable[[int, Event], str]) -> None:
    """One reading at a time, with six alarm changes a day."""
    chance, start = random.Random(0), time.time() - 365 * DAY
    with Log.open(folder) as log:
        with log.database.reading() as connection:
            connection.execute("PRAGMA synchronous = OFF")  # It changes the wait, not the size.
        for step in range(365 * 288):
            event = Event(start + 300 * step + chance.random(), "glucose", chance.randint(60, 250), source)
            log.append(on_arrival([(event, key(step, event))], event.time + chance.uniform(0, 90)))
            if step % 48 == 0:
                log.record_alarms([(event.time, "high", "raised", "Sensor reads 250 mg/dL.", 1)])


def sizes(scratch: Path, recordings: Path) -> None:
    paths = recording_files(recordings)
    follow_for_a_year(scratch / "followed", "nightscout", lambda _, its: f"{its.time // 60:.0f}:{its.value:g}")
    show_size("A year of followed CGM", scratch / "followed")
    follow_for_a_year(
        scratch / "worn", "cgm", lambda step, _: f"{1766000000 + step // 4032 * 1209600}:{step % 4032 * 5}"
    )
    show_size("A year of Bluetooth CGM", scratch / "worn")
    for group in sorted({path.parent for path in paths}):
        files = [path for path in paths if path.parent == group]
        for label, kinds in (("imported", None), ("imported, CGM only", {"glucose"})):
            found = []
            for file in files:
                events = read_recording(file)
                if events := [event for event in events if not kinds or event.kind in kinds]:
                    with Log.open(scratch / "imported") as log:
                        import_events(log, events)
                    found.append(bytes_an_event(scratch / "imported"))
                    shutil.rmtree(scratch / "imported")
            if found:
                count, worst = max(found, key=lambda each: each[1])
                median = statistics.median(size for _, size in found)
                print(f"{group.name}, {label}: median {median:.1f}, worst {worst:.1f} ({count:,} events)", flush=True)
        command = "record", "--emulate", files[0], "--data-dir", scratch / group.name
        if group.name in ("azt1d", "cgmacros"):
            subprocess.run([sys.executable, "-m", "companion", *map(str, command)], check=True, capture_output=True)
            show_size(f"{group.name}/{files[0].name}, record --emulate", scratch / group.name)


def show_reading(folder: Path) -> None:
    with Log.open(folder) as log:
        first, last = log.span() or (0, 0)
        start = time.process_time()
        count = sum(len(log.between(day, day + DAY)) for day in range(math.floor(first) - 1, math.ceil(last), int(DAY)))
        print(f"between, a day at a time: {time.process_time() - start:.1f} s for {count:,} events")
        mark = log.mark()
        calls: dict[str, Callable[[], object]] = {
            "records of a day": lambda: log.records(last - DAY, last, _WATCHED),
            "changes, one new row": lambda: log.changes(mark._replace(events=mark.events - 1)),
            "changes, the whole log": lambda: log.changes(mark._replace(events=0)),
            "stamp": lambda: log.stamp(mark),
            "span": log.span,
            "last_arrival": log.last_arrival,
        }
        for label, call in calls.items():
            print(f"{label}: {statistics.median(_timed(call) for _ in range(9)) * 1000:.1f} ms")


def migrate(scratch: Path, original: Path) -> None:
    shutil.copy(original / "log.sqlite", scratch)
    before, start, waits = (scratch / "log.sqlite").stat().st_size, time.perf_counter(), []
    with Log.open(scratch, wait=False) as log:
        buffered = BufferedLog(log)
        print(f"Opened in {(time.perf_counter() - start) * 1000:.0f} ms")

        def deliver() -> None:
            now = time.time()
            buffered.add(on_arrival([(Event(now, "glucose", 100, "cgm"), f"1:{len(waits)}")], now))
            buffered.changes()
            buffered.records(now - DAY, now, _WATCHED)

        while buffered.progress is not None:
            waits.append(_timed(deliver))
            time.sleep(0.1)
        print(f"Migrated {before / 1e6:.0f} MB in {time.perf_counter() - start:.1f} s. {buffered.problem}")
        buffered.close()
    median, worst = statistics.median(waits) * 1000, max(waits) * 1000
    print(f"Adding a reading and reading a day meanwhile: {median:.0f} ms median, {worst:.0f} ms worst")
    show_size("Migrated", scratch)
    show_reading(scratch)


def _timed(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        match sys.argv[1:]:
            case ["size", *_]:
                sizes(scratch, recordings_folder(2))
            case ["migrate", folder] if Path(folder, "log.sqlite").is_file():
                migrate(scratch, Path(folder))
            case ["migrate", folder]:
                sys.exit(f"There is no log.sqlite in {folder}.")
            case ["year"]:
                make_log(scratch, 365)
                show_size("The simulated year", scratch)
                show_reading(scratch)
            case _:
                sys.exit(__doc__)


if __name__ == "__main__":
    main()

"""How soon a low alarms and an estimate is there, with a year in the log: `python -m benchmarks.alarm_path FOLDER`.

`benchmarks.speed` runs it on the log of `benchmarks.year_log`, to which it adds. It prints JSON.
"""

import json
import os
import statistics
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from companion.api import DAY, Event
from companion.clock import SetClock
from companion.live.demo import Demo
from companion.live.preferences import load_preferences
from companion.live.session import Session
from companion.store.imports import import_events
from companion.store.log import Log


def seconds_until(condition: Callable[[], object], began: float) -> float:
    while not condition():
        if time.perf_counter() - began > 600:
            raise TimeoutError
        time.sleep(0.005)
    return time.perf_counter() - began


def has_estimate(session: Session, since: float) -> bool:
    row = session.state().row
    return row is not None and row.status == "ok" and row.time >= since


def packets_to_alarms(session: Session, person: Demo, count: int = 15) -> tuple[float, float]:
    """Milliseconds from an emulated CGM's notification, through bleak and the disk, to the call that sounds a low."""
    sent, sounded, times, measure = [0.0], threading.Event(), [], person.cgm.measure

    def timed(events: Any) -> None:
        if any(event.value == 45 for event in events):
            sent[0] = time.perf_counter()
        measure(events)

    def heard(changes: Any) -> None:
        if any((change.alarm, change.state) == ("urgent_low", "raised") for change in changes):
            times.append(1000 * (time.perf_counter() - sent[0]))
            sounded.set()

    person.cgm.measure = timed
    session.alarm_listeners.append(heard)
    for _ in range(count):
        person.send_glucose(120).result()
        seconds_until(lambda: not session.state().current.low, time.perf_counter())
        sounded.clear()
        person.send_glucose(45)
        if not sounded.wait(30):
            raise TimeoutError
    session.alarm_listeners.remove(heard)
    person.cgm.measure = measure
    return statistics.median(times), max(times)


def measure(folder: Path, *, packets: bool) -> dict[str, Any]:
    """An update is a launch without the cache."""
    (folder / "monitor.cache").unlink(missing_ok=True)
    log, figures = Log.open(folder), dict[str, Any]()
    end = log.span()[1]
    person = Demo(speed=120, days=0.01, start=end + 300)
    clock = person.clock if packets else SetClock(end)
    began, session = time.perf_counter(), Session(log, load_preferences(folder)[0], clock)
    session.start()
    figures["update"] = seconds_until(lambda: has_estimate(session, clock() - 900), began)
    if packets:
        hub = person.hub(session)
        hub.start()
        seconds_until(lambda: any(its.is_sensor and its.state == "connected" for its in hub.statuses()), began)
        figures["recomputing"] = packets_to_alarms(session, person)
        if session.state().progress is None:
            raise RuntimeError("the recomputation ended before the packets did")
    figures["whole"] = seconds_until(lambda: not session.busy, began)
    if packets:
        figures["packets"] = packets_to_alarms(session, person)
        hub.stop()
    old = [Event(clock() - 360 * DAY + 300 * step, "glucose", 100, "file") for step in range(4000)]
    import_events(log, old, now=clock())
    began, entry = time.perf_counter(), Event(clock(), "meal", 1, "manual")
    session.enter(entry)
    figures["import"] = seconds_until(lambda: has_estimate(session, entry.time - 0.001), began)
    session.stop()
    return figures


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    print(json.dumps(measure(Path(sys.argv[1]), packets="--no-cgm" not in sys.argv)))

"""A log with a simulated year of CGM and per-minute armband data, for the speed benchmarks."""

import time
from collections.abc import Collection, Iterator
from itertools import chain
from pathlib import Path

from companion.api import DAY, Event
from companion.files.formats.session_csv import write_events
from companion.live.preferences import Preferences, save_preferences
from companion.simulation.person import Person
from companion.simulation.sensor import VirtualSensor
from companion.store.imports import import_events
from companion.store.log import Log, as_stored


def simulated_days(start: float, end: float, *, cgm: bool = True) -> Iterator[list[Event]]:
    """Each day's events: CGM, all nine armband kinds a minute, meals and four fingersticks."""
    start = start // 300 * 300
    person, sensor = Person(start, 0), VirtualSensor(0, period=14 * DAY)
    while start < end:
        start, events = min(start + DAY, end), []
        for minute in person.advance(start):
            sensed = sensor.step(minute.time, minute.glucose)
            events += [its._replace(source="cgm", value=round(its.value)) for its in sensed if its.kind == "glucose"]
            events += [its._replace(source="armband", value=round(its.value, 3)) for its in minute.events]
        yield sorted(as_stored(event) for event in events if cgm or event.kind != "glucose")


def write_days(path: Path, days: float, left_out: Collection[str] = ()) -> Path:
    """As a session CSV, without the kinds that are left out."""
    events = chain.from_iterable(simulated_days(20_000 * DAY, (20_000 + days) * DAY))
    with path.open("w", newline="") as stream:
        write_events((event for event in events if event.kind not in left_out), stream)
    return path


def make_log(folder: Path, days: int, *, cgm: bool = True) -> None:
    """It ends now."""
    with Log.open(folder) as log:
        for events in simulated_days(time.time() - days * DAY, time.time(), cgm=cgm):
            import_events(log, events)
    save_preferences(folder, Preferences(has="cgm" if cgm else "armband", timezone="Europe/Berlin"))

"""The alarms of a whole recording."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import tzinfo
from heapq import merge
from operator import attrgetter

from companion.alarms.alarms import AlarmChange, Alarms
from companion.alarms.settings import AlarmSettings
from companion.alarms.watch import WATCHED_KINDS
from companion.api import Event
from companion.estimation.outputs import Check, Fault, Results
from companion.readings.rows import Row


def replay_alarms(
    events: Sequence[Event], results: Results, settings: AlarmSettings, zone: tzinfo
) -> Iterator[AlarmChange]:
    """The alarms that a live run would have given, had nobody acknowledged any. The events are in time order."""
    if not events:
        return
    alarms = Alarms(settings, zone)
    watched = (event for event in events if event.kind in WATCHED_KINDS)
    faults = [fault._replace(time=max(fault.time, events[0].time)) for fault in results.faults]
    streams: list[Iterable[Event | Fault | Check | Row]] = [watched, results.checks, results.rows]
    now = events[0].time
    for item in merge(*streams, sorted(faults, key=attrgetter("time")), key=attrgetter("time")):
        if item.time > now:
            yield from _run_clock(alarms, now, item.time)
            now = item.time
        alarms.watch.take(item, now)
    yield from _run_clock(alarms, now, events[-1].time)
    yield from alarms.update(events[-1].time)


def _run_clock(alarms: Alarms, now: float, end: float) -> Iterator[AlarmChange]:
    while now < end:
        yield from alarms.update(now)
        now = alarms.next_deadline(now)

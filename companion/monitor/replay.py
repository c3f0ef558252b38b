"""A whole recording through the monitor and the alarms."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import tzinfo
from heapq import merge
from operator import attrgetter

from companion.api import Event
from companion.monitor.alarms.alarms import AlarmChange, Alarms
from companion.monitor.alarms.settings import AlarmSettings
from companion.monitor.alarms.watch import WATCHED_KINDS
from companion.monitor.history import ListHistory
from companion.monitor.monitor import Monitor
from companion.monitor.outputs import Check, Fault, Results, Row
from companion.monitor.registry import Registry
from companion.monitor.setup import Setup


def replay(
    events: Iterable[Event], setup: Setup, registry: Registry, progress: Callable[[float], None] | None = None
) -> Results:
    """`progress` is given the share that is done, and may raise to cancel."""
    history = ListHistory(events)
    return run_through(Monitor(setup, registry, history), history, progress)


def run_through(monitor: Monitor, history: ListHistory, progress: Callable[[float], None] | None = None) -> Results:
    whole = Results()
    if history.events:
        first, last = history.events[0].time, history.events[-1].time
        for _, results in monitor.advance(last):
            whole.rows += results.rows
            whole.checks += results.checks
            whole.faults = results.faults
            if progress:
                progress((monitor.time - first) / (last - first) if last > first else 1.0)
    return whole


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

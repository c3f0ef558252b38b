"""The alarms of a whole recording."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import tzinfo
from heapq import merge
from operator import attrgetter

from companion.alarms.alarms import AlarmChange, Alarms
from companion.alarms.settings import AlarmSettings
from companion.api import Event
from companion.estimation.outputs import Check, Fault, Results
from companion.readings.judge import JUDGED_KINDS
from companion.readings.records import Record
from companion.readings.rows import Row

_TIME = attrgetter("time")


def replay_alarms(
    events: Sequence[Event], results: Results, settings: AlarmSettings, zone: tzinfo
) -> Iterator[AlarmChange]:
    """The alarms that a live run would have given, had nobody acknowledged any. The events are in time order."""
    alarms = Alarms(settings, zone)
    for _, changes in run_alarms(alarms, events, results):
        yield from changes


def run_alarms(alarms: Alarms, events: Sequence[Event], results: Results) -> Iterator[tuple[float, list[AlarmChange]]]:
    """Stops at each moment at which anything may have changed, so that `alarms` can be looked at."""
    if not events:
        return
    now, end = events[0].time, events[-1].time
    judged = (event for event in events if event.kind in JUDGED_KINDS)
    faults = sorted((fault._replace(time=max(fault.time, now)) for fault in results.faults), key=_TIME)
    streams: list[Iterable[Event | Fault | Check | Row]] = [
        judged,
        results.checks,
        results.others,
        results.rows,
        faults,
    ]
    for item in merge(*streams, key=_TIME):
        yield from _run_clock(alarms, now, item.time)
        now = item.time
        if isinstance(item, Event):
            alarms.readings.add(Record(item, arrived=now))
        elif isinstance(item, Fault):
            alarms.troubles = [*alarms.troubles, str(item)]
        else:
            alarms.estimates.take(item)
    yield from _run_clock(alarms, now, end)
    yield end, alarms.update(end)


def _run_clock(alarms: Alarms, now: float, end: float) -> Iterator[tuple[float, list[AlarmChange]]]:
    while now < end:
        yield now, alarms.update(now)
        now = alarms.next_deadline()

"""Copies of one record: uploaded twice, marked invalid later, or already in the log under another name."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence

from companion.api import HOUR, MINUTE, SENSOR_KINDS, Event
from companion.kinds import NOTE
from companion.readings.nightscout.mapping import METER, SOURCE, Upload
from companion.readings.records import Record

LONGEST_REPEAT = HOUR
"""One sensor start can be told hundreds of times, each a little later."""
_EXACT = 0.0005

Identity = tuple[int, str, float, str]


def is_from_site(event: Event) -> bool:
    return event.source.startswith(SOURCE)


def identity(event: Event, clock_offset: float = 0.0) -> Identity:
    """What stays the same however a record came in, as its source, flag and noise may not."""
    return round((event.time + clock_offset) * 1000), event.kind, event.value, event.note * (event.kind == NOTE)


def marked_invalid(uploads: Sequence[Upload]) -> list[Event]:
    """Those of one download with no valid copy. Some apps edit a record by marking it and sending it anew."""
    invalid = [upload.event for upload in uploads if not upload.valid]
    standing = {identity(upload.event) for upload in uploads if upload.valid} if invalid else set()
    return [event for event in invalid if identity(event) not in standing]


def counting(uploads: Sequence[Upload], invalid: Sequence[Event]) -> list[bool]:
    """Whether each counts: it is valid, not among those marked `invalid` elsewhere, and no repeat."""
    marks = set(map(identity, invalid))
    counts = [upload.valid and not (marks and identity(upload.event) in marks) for upload in uploads]
    entries = [(its.event, place) for place, its in enumerate(uploads) if its.event.kind not in SENSOR_KINDS]
    last: dict[object, float] = {}
    for event, place in sorted(entries):
        if counts[place]:
            what = _what(event)
            counts[place] = what not in last or event.time - last[what] >= _repeated_within(event)
            if counts[place] or event.kind == "sensor_start":
                last[what] = event.time
    return counts


def as_logged(events: Sequence[Event], logged: Iterable[Record]) -> list[Event]:
    """The events, each in the form in which the log has it, if it does. The log then knows it for a duplicate."""
    known: defaultdict[object, list[tuple[float, Event]]] = defaultdict(list)
    for record in logged:
        if is_from_site(record.event):
            known[_what(record.event)].append((round(record.event.time + record.clock_offset, 3), record.event))
    if not known:
        return list(events)
    for copies in known.values():
        copies.sort()

    def form(event: Event) -> Event:
        copies, within = known.get(_what(event), []), _repeated_within(event) - _EXACT / 2
        near = copies[bisect_left(copies, (event.time - within,)) : bisect_left(copies, (event.time + within,))]
        if not near:
            return event
        time, copy = min(near, key=lambda its: (its[1].source != event.source, abs(its[0] - event.time)))
        return copy._replace(time=time)

    return [form(event) if is_from_site(event) else event for event in events]


def _what(event: Event) -> object:
    return event.kind, event.value, event.note if event.kind == NOTE else event.source.endswith(METER)


def _repeated_within(event: Event) -> float:
    """Equal entries that are seconds apart were uploaded twice. A sensor's repeats are judged as any source's are."""
    return _EXACT if event.kind in SENSOR_KINDS else LONGEST_REPEAT if event.kind == "sensor_start" else MINUTE

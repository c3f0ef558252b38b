"""Which dates can be believed. A misdated event stays in the log, but enters no estimate, trace or report."""

import math
from collections.abc import Iterable, Sequence

from companion.api import MINUTE, Event
from companion.readings.records import Delivered, Record

AHEAD = 5 * MINUTE
"""How long before its time an event may arrive and still count."""
SET_BACK = 2 * MINUTE
"""The least step back of the computer's clock that is taken for one."""
LOOKS_FRESH = 25 * MINUTE
"""An event dated up to this long ago could pass for the present one."""

_SAME_CLOCK = MINUTE
_STEADY = 30.0
_LONGEST_STEP = 16 * MINUTE


def dated_ahead(events: Iterable[Event], now: float) -> set[Event]:
    """Those of one delivery or import that a wrong clock dated.

    A series that runs through the present and beyond, as a file read in the wrong time zone does, was dated wrongly
    near the present too. One stray date far ahead says nothing of its neighbours.
    """
    late = [event for event in events if event.time > now - LOOKS_FRESH]
    ahead = {event for event in late if event.time > now + AHEAD}
    running = {(event.kind, event.source) for event in ahead if event.time <= now + AHEAD + _LONGEST_STEP}
    return ahead | {event for event in late if (event.kind, event.source) in running}


def on_arrival(delivered: Sequence[Delivered], now: float, clock_offset: float = 0.0) -> list[Record]:
    """What a device or the user has just handed over, placed on the computer's clock and ready for the log."""
    offset = float(round(clock_offset))
    placed = [(event._replace(time=event.time - offset), key) for event, key in delivered]
    ahead = dated_ahead((event for event, _ in placed), now)
    arrived = float(math.floor(now))
    return [Record(event, key, arrived, offset, "ahead" if event in ahead else "") for event, key in placed]


def offset_of(source_now: float, newest: float, now: float, known: float = 0.0) -> float:
    """How far the clock that dates a service's readings runs ahead of the computer's.

    `source_now` is the time that the service states, and `newest` the date of its newest reading. A service whose
    readings lie in its own future does not know the time. The `known` offset is kept while it is about right, so that
    readings stay evenly spaced.
    """
    offset = source_now - now
    if newest > source_now + AHEAD or abs(offset) < _SAME_CLOCK:
        return 0.0
    return known if abs(offset - known) < _STEADY else float(round(offset))


def before_set_back(record: Record, now: float) -> bool:
    """Whether it was logged at a time that the computer's clock has yet to reach."""
    return record.arrived is not None and record.arrived > now + SET_BACK

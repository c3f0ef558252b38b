"""Which dates can be believed. A misdated event stays in the log, but enters no estimate, trace or report."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from operator import attrgetter

from companion.api import MINUTE, Event
from companion.kinds import ASSUMED_TIME
from companion.readings.records import Delivered, Record

AHEAD = 5 * MINUTE
"""How long before its time an event may arrive and still count, and how far the clock may step back unnoticed."""
LOOKS_FRESH = 25 * MINUTE
"""An event dated up to this long ago could pass for the present one."""

_SAME_CLOCK = MINUTE
_JITTER = 30.0
_LONGEST_STEP = 16 * MINUTE
_SERIES = attrgetter("kind", "source")


def is_timed(event: Event) -> bool:
    """False where a diary named only the occasion. Such an entry calibrates nothing, and is never the current value."""
    return event.source != ASSUMED_TIME


def dated_ahead(events: Iterable[Event], now: float) -> set[Event]:
    """Those of one delivery or import that a wrong clock dated.

    A series that runs through the present and beyond, as a file read in the wrong time zone does, was dated wrongly
    near the present too. One stray date says nothing of its neighbours.
    """
    late = [event for event in events if event.time > now - LOOKS_FRESH]
    ahead = {event for event in late if event.time > now + AHEAD}
    counts = Counter(map(_SERIES, ahead))
    running = {_SERIES(its) for its in ahead if its.time <= now + AHEAD + _LONGEST_STEP and counts[_SERIES(its)] > 1}
    return ahead | {event for event in late if _SERIES(event) in running}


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
    return known if abs(offset - known) < _JITTER else float(round(offset))


def went_back(before: float | None, now: float) -> bool:
    """Whether the computer's clock has been set back since it showed `before`."""
    return before is not None and before > now + AHEAD


def overrun(near_now: Sequence[Record], now: float) -> list[Record]:
    """Of the records dated about now, in the order of the log, those from before the clock was set back.

    Where the log does not know when they came, their dates alone decide.
    """
    old = max((place + 1 for place, its in enumerate(near_now) if went_back(its.arrived, now)), default=0)
    ahead = dated_ahead((its.event for its in near_now if its.arrived is None), now)
    return [its for place, its in enumerate(near_now) if not its.misdated and (place < old or its.event in ahead)]


def delay(record: Record) -> float:
    """How long after its time it was logged. Where that is unknown, a file came late and a device at once."""
    if record.arrived is None:
        return math.inf if record.imported else 0.0
    return record.arrived - record.event.time


def taken_by(record: Record) -> float:
    """Nothing was measured after it arrived, whatever its date."""
    return min(record.event.time, math.inf if record.arrived is None else record.arrived + 1)


def may_be_present(misdated: Record) -> bool:
    """Whether it may have been taken about when it arrived. Nothing suggests that of the end of a file."""
    return misdated.misdated == "set_back" or not misdated.imported


def supersedes(sound: Record, arrived: float) -> bool:
    """Whether a rightly dated, recent value came with a misdated one or after it, which makes that one a stray."""
    return sound.arrived is not None and sound.arrived >= arrived and sound.event.time > arrived - _LONGEST_STEP


def still_ahead(known: Event, record: Record) -> bool:
    """Whether a known reading still lay in the future when this record came, so that it cannot be the newer."""
    return record.arrived is not None and known.time > record.arrived + _JITTER


def by_own_date(record: Record) -> float | None:
    """When it was taken if its source's clock only seemed to be ahead; nothing if that is no later, or impossible."""
    time = record.event.time + record.clock_offset
    possible = record.arrived is not None and time <= record.arrived + AHEAD
    return time if record.clock_offset > 0 and possible else None

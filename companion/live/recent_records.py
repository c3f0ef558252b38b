"""Fetching from the log what the judge needs, and storing what it finds of a clock that was set back."""

import math
from contextlib import suppress

from companion.api import SENSOR_KINDS
from companion.kinds import SENSOR_STOP
from companion.readings.clock import AHEAD, LOOKS_FRESH, overrun, went_back
from companion.readings.judge import JUDGED_KINDS, REMEMBERED, Readings
from companion.readings.records import Record
from companion.readings.rows import FINGERSTICK
from companion.store.buffered_log import BufferedLog
from companion.store.errors import LogError

_MEASURED = (*SENSOR_KINDS, FINGERSTICK)


def read(log: BufferedLog, until: float) -> list[Record]:
    """The last day's. Before them, the last `sensor_stop` and the last reading, which tell whether a sensor is worn."""
    since = until - REMEMBERED
    older = log.records(-math.inf, since, [SENSOR_STOP])
    with suppress(LogError):
        if (last := log.edge(-math.inf, since, SENSOR_KINDS, newest=True)) is not None:
            older += log.records(last - 1, last, SENSOR_KINDS)
    return [*older, *log.records(since, until, JUDGED_KINDS)]


def mark_overrun(log: BufferedLog, now: float, before: float | None) -> bool:
    """Marks the rows that a clock set back is passing again, and returns whether the step back has just been made.

    Only those about the present are marked, each minute, so a clock that is briefly years off costs no more than
    that. The values that were current are marked as having just come, so that a low among them goes on alarming.
    """
    before = log.last_arrival() if before is None else before
    near = log.records(now - LOOKS_FRESH, now + LOOKS_FRESH, _MEASURED)
    old, last = overrun(near, now), []
    if before is not None and went_back(before, now):
        last = log.records(before - LOOKS_FRESH, before + AHEAD, _MEASURED)
        old = [its for its in near if not its.misdated]
    carried = _current(last)
    if others := [its for its in (*old, *last) if its not in carried]:
        log.mark_set_back(others, None)
    if carried:
        log.mark_set_back(carried, math.floor(now))
    return bool(last)


def _current(records: list[Record]) -> list[Record]:
    """Those that the judge had as its newest values, and the raw signals, which show that a sensor is worn."""
    judge = Readings(records)
    rows = filter(None, (*judge.sensors(), judge.fingerstick(), *judge.doubtful()))
    values = {(row.signal, row.glucose, row.source) for row in rows}
    return [its for its in records if its.event[1:4] in values or its.event.kind not in ("glucose", FINGERSTICK)]

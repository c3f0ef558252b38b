"""Fetching from the log what the judge needs, and storing what it finds of a clock that was set back."""

import math
from collections.abc import Sequence
from contextlib import suppress

from companion.api import MINUTE, SENSOR_KINDS
from companion.clock import Clock
from companion.kinds import SENSOR_STOP
from companion.readings.clock import AHEAD, LOOKS_FRESH, overrun, went_back
from companion.readings.judge import JUDGED_KINDS, REMEMBERED, Readings
from companion.readings.records import Record
from companion.readings.rows import FINGERSTICK
from companion.store.buffered_log import BufferedLog
from companion.store.changes import Changes
from companion.store.errors import LogError

_MEASURED = (*SENSOR_KINDS, FINGERSTICK)


class RecentRecords:
    """One thread at a time may use it."""

    def __init__(self, log: BufferedLog, clock: Clock, *, real_time: bool) -> None:
        self.newest = -math.inf
        """How far the estimators have something to run to. A reading may be dated a little ahead of the clock."""
        self.set_back = False
        """Whether the clock has been set back over records."""
        self._log, self._clock, self._real_time = log, clock, real_time
        self._last_look: float | None = None
        self._swept, self._reload = -math.inf, True

    def look_at_clock(self) -> float:
        """Before anything is logged, so that what came before a step back is told from what comes after."""
        now, before = self._clock(), self._last_look
        self._last_look = now
        if self._real_time and (went_back(before, now) or abs(now - self._swept) >= MINUTE):
            self._swept = now
            self.set_back |= _mark_overrun(self._log, now, before)
        self._reload |= went_back(before, now)
        return now

    def news(self, now: float, changes: Changes, replayed: Sequence[Record]) -> tuple[list[Record], Readings | None]:
        """The records to tell the judge; and a judge that has heard them, where the old one cannot go on."""
        added, readings = changes.added or list(replayed), None
        if self._reload or changes.added is None:
            records, self.newest = _read(self._log, now + AHEAD * self._real_time), now
            # While the log cannot be read, the judge keeps what it has, and hears what memory holds.
            self._reload = bool(self._log.unreadable)
            added, readings = added + records, None if self._reload else Readings(records)
        times = (its.event.time for its in added if its.event.time <= now + AHEAD and not its.misdated)
        self.newest = max([self.newest, *times])
        return added, readings


def _read(log: BufferedLog, until: float) -> list[Record]:
    """The last day's. Before them, the last `sensor_stop` and the last reading, which tell whether a sensor is worn."""
    since = until - REMEMBERED
    older = log.records(-math.inf, since, [SENSOR_STOP])
    with suppress(LogError):
        if (last := log.edge(-math.inf, since, SENSOR_KINDS, newest=True)) is not None:
            older += log.records(last - 1, last, SENSOR_KINDS)
    return [*older, *log.records(since, until, JUDGED_KINDS)]


def _mark_overrun(log: BufferedLog, now: float, before: float | None) -> bool:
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

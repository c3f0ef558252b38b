"""What the alarms are told of the log: each event once its time has come, and nothing that a wrong clock dated."""

import math
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

from companion.alarms.watch import AHEAD, WATCHED_KINDS
from companion.api import HOUR, MINUTE, Event
from companion.clock import Clock
from companion.estimation.outputs import Check
from companion.estimation.pipeline import GRID
from companion.live.alerting import Alerting
from companion.readings.rows import Row
from companion.store.buffered_log import BufferedLog
from companion.store.database import LogError
from companion.store.log import Mark

_LOOK_BACK = 4 * HOUR
_MISDATED_BEYOND = 5 * MINUTE
"""An event known this long before its time will be old when the clock gets there, though it will look new."""


class Intake:
    """`request` is told until when the monitor should run, the earliest change, and how far the log has been read."""

    def __init__(
        self, journal: BufferedLog, alerting: Alerting, clock: Clock, request: Callable[[float, float, Mark], None]
    ) -> None:
        self._journal, self._alerting, self._clock, self._request = journal, alerting, clock, request
        self._lock = threading.Lock()
        self._now = self._newest = -math.inf
        self._misdated: set[tuple[float, str]] = set()

    def absorb(self, delivered: Iterable[Event] = ()) -> tuple[float, bool]:
        """Returns the time of the earliest change in the log, and whether the alarms were told anything."""
        with self._lock:
            now, changes = self._clock(), self._journal.changes()
            added = None if changes.added is None else [record.event for record in changes.added]
            self._note_misdated(now, added)
            # One that a device sends again, on time, was dated rightly after all.
            events = [event for event in delivered if _stamp(event) in self._misdated and event.time <= now + AHEAD]
            self._misdated.difference_update(map(_stamp, events))
            reread = added is None
            after = now - _LOOK_BACK if reread else max(self._now + AHEAD, now - _LOOK_BACK)
            events += [*(added or ()), *self._watched(after, now + AHEAD)]
            events = sorted(its for its in events if its.time <= now + AHEAD and _stamp(its) not in self._misdated)
            with self._alerting.changing() as alarms:
                if reread:
                    alarms.watch.forget_readings()
                for event in events:
                    alarms.watch.take(event, now)
            known = [self._newest] if self._newest <= now + AHEAD else []
            self._now, self._newest = now, max([*known, *(event.time for event in events)], default=-math.inf)
            self._request(max(now // GRID * GRID, self._newest), changes.earliest, changes.mark)
        return changes.earliest, bool(events)

    def take_results(self, row: Row | None, checks: Sequence[Check]) -> None:
        """Only the latest row reaches the alarms, so recomputing sounds nothing old."""
        if row and not row.virtual and (row.read_at, row.source) in self._misdated:
            return
        with self._alerting.changing() as alarms:
            now = self._clock()
            alarms.watch.forget_rows(row)
            if check := next((check for check in reversed(checks) if check.shown), None):
                alarms.watch.take(check, now)
            if row:
                alarms.watch.take(row, now)

    def _note_misdated(self, now: float, added: Sequence[Event] | None) -> None:
        if now < self._now - AHEAD:
            found = self._watched(now - _LOOK_BACK, math.inf)
        elif added is None or self._now == -math.inf:
            found = self._watched(now + _MISDATED_BEYOND, math.inf)
        else:
            found = [event for event in added if event.time > now + _MISDATED_BEYOND and event.kind in WATCHED_KINDS]
        if found:
            self._misdated = {stamp for stamp in self._misdated if stamp[0] > now - _LOOK_BACK} | {*map(_stamp, found)}

    def _watched(self, after: float, until: float) -> Sequence[Event]:
        with suppress(LogError):  # The monitor meets the same error, and reports it.
            return self._journal.between(after, until, WATCHED_KINDS)
        return ()


def _stamp(event: Event) -> tuple[float, str]:
    return event.time, event.source

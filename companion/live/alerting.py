"""The alarms of a live run: fed from any thread, kept in the log, and passed on to be sounded."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import tzinfo
from typing import Any

from companion.api import DAY, SENSOR_KINDS
from companion.clock import Clock
from companion.kinds import SENSOR_STOP
from companion.live.journal import Journal
from companion.monitor.alarms.alarms import AlarmChange, Alarms, Snooze
from companion.monitor.alarms.kinds import KINDS
from companion.monitor.alarms.settings import AlarmSettings

_HISTORY = 2000


class Alerting:
    def __init__(self, journal: Journal, settings: AlarmSettings, zone: tzinfo, clock: Clock) -> None:
        self.listeners: list[Callable[[Sequence[AlarmChange]], None]] = []
        self._journal, self._clock, self._lock = journal, clock, threading.RLock()
        self._alarms = Alarms(settings, zone, _stored_snoozes(journal.recall("snoozes")))
        stored: Iterable[Any] = journal.log.alarms(_HISTORY)
        self._history = deque((AlarmChange(*alarm) for alarm in stored if alarm[1] in KINDS), _HISTORY)
        now = clock()
        if last := journal.log.last_live(SENSOR_KINDS, now - DAY, now):
            self._alarms.watch.resume(last)
        if stops := journal.between(-float("inf"), now, [SENSOR_STOP]):
            self._alarms.watch.take(stops[-1], now)
            if later := journal.log.last_live(SENSOR_KINDS, stops[-1].time, now):
                self._alarms.watch.resume(later)

    @contextmanager
    def reading(self) -> Iterator[Alarms]:
        with self._lock:
            yield self._alarms

    @contextmanager
    def changing(self) -> Iterator[Alarms]:
        """Whatever is done to the alarms inside takes effect, and sounds, on leaving."""
        with self._lock:
            self._alarms.set_clock(self._clock())
            yield self._alarms
            if changes := self._alarms.update(self._clock()):
                self._history.extend(changes)
                self._journal.note_alarms(changes)
                for listener in self.listeners:
                    listener(changes)

    def history(self) -> list[AlarmChange]:
        with self._lock:
            return list(self._history)

    def save_snoozes(self) -> None:
        with self._lock:
            snoozes = {kind: snooze._asdict() for kind, snooze in self._alarms.snoozes.items()}
        if snoozes != self._journal.recall("snoozes"):
            self._journal.remember("snoozes", snoozes)


def _stored_snoozes(stored: Mapping[str, Any]) -> Iterator[Snooze]:
    for kind in stored.keys() & KINDS:
        with suppress(TypeError):
            yield Snooze(**stored[kind])

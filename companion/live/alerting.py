"""The alarms of a live run: fed from any thread, kept in the log, and passed on to be sounded."""

import math
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import tzinfo
from typing import Any

from companion.alarms.alarms import AlarmChange, Alarms, Snooze
from companion.alarms.kinds import KINDS
from companion.alarms.settings import AlarmSettings
from companion.api import DAY, SENSOR_KINDS
from companion.clock import Clock
from companion.kinds import SENSOR_STOP
from companion.store.buffered_log import BufferedLog
from companion.store.database import LogError

_HISTORY = 2000


class Alerting:
    def __init__(self, journal: BufferedLog, settings: AlarmSettings, zone: tzinfo, clock: Clock) -> None:
        self.listeners: list[Callable[[Sequence[AlarmChange]], None]] = []
        self._journal, self._clock, self._lock = journal, clock, threading.RLock()
        self.problem = ""
        """Why the log could not say how things stood at the last run, if so."""
        self._alarms = Alarms(settings, zone)
        self._history: deque[AlarmChange] = deque(maxlen=_HISTORY)
        self._saved_snoozes: dict[str, Snooze] = {}
        try:
            self._resume(clock())
        except LogError as error:
            self.problem = str(error)

    def _resume(self, now: float) -> None:
        log, watch = self._journal.log, self._alarms.watch
        self._saved_snoozes = {snooze.alarm: snooze for snooze in _stored_snoozes(log.recall("snoozes"))}
        self._alarms.snoozes = dict(self._saved_snoozes)
        if last := log.last_live(SENSOR_KINDS, now - DAY, now):
            watch.resume(last)
        if stops := log.between(-math.inf, now, [SENSOR_STOP]):
            watch.take(stops[-1], now)
            if later := log.last_live(SENSOR_KINDS, stops[-1].time, now):
                watch.resume(later)
        stored: Iterable[Any] = log.alarms(_HISTORY)
        self._history.extend(AlarmChange(*alarm) for alarm in stored if alarm[1] in KINDS)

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
                    try:
                        listener(changes)
                    except Exception as error:  # The next may be the one that makes the sound.
                        traceback.print_exception(error)

    def history(self) -> list[AlarmChange]:
        with self._lock:
            return list(self._history)

    def save_snoozes(self) -> None:
        with self._lock:
            snoozes, saved = dict(self._alarms.snoozes), self._saved_snoozes
            self._saved_snoozes = snoozes
        if snoozes != saved:
            self._journal.remember("snoozes", {kind: snooze._asdict() for kind, snooze in snoozes.items()})


def _stored_snoozes(stored: Mapping[str, Any]) -> Iterator[Snooze]:
    for kind in stored.keys() & KINDS:
        with suppress(TypeError):
            yield Snooze(**stored[kind])

"""The log as a live run uses it: what the disk refuses is kept in memory and tried again, so alarms go on."""

import threading
import time
from collections.abc import Collection, Sequence
from typing import Any

from companion.api import Event
from companion.store.database import LogBusy, LogError
from companion.store.log import AlarmRecord, Changes, Log, Record, as_stored

_PATIENCE = 0.5
"""Seconds that a reading waits for another program's write before it is shown unsaved."""
_BUSY_IS_TROUBLE_AFTER = 120.0


class Journal:
    def __init__(self, log: Log) -> None:
        self.log = log
        self.unreadable = ""
        """Why what other programs log cannot be read, if so."""
        self._mark = log.mark()
        self._lock = threading.RLock()
        self._unsaved: dict[Event, str | None] = {}
        self._unreported: list[Event] = []
        self._dropped: list[Event] = []
        self._alarms: list[AlarmRecord] = []
        self._states: dict[str, dict[str, Any]] = {}
        self._error: LogError | None = LogError(log.database.unwritable) if log.database.unwritable else None
        self._failing_since = time.monotonic()

    @property
    def saved(self) -> bool:
        return not self._unsaved

    @property
    def problem(self) -> str:
        if self._error is None:
            return ""
        return f"Not saving. {self._error} New entries are kept in memory until it works again; alarms go on."

    @property
    def alarming(self) -> bool:
        """Waiting for an import to end is not."""
        brief = isinstance(self._error, LogBusy) and time.monotonic() - self._failing_since < _BUSY_IS_TROUBLE_AFTER
        return self._error is not None and not brief

    def add(self, records: Sequence[Record]) -> bool:
        """Returns whether they are on disk."""
        stored = {as_stored(event): key for event, key in records}
        with self._lock:
            new = [event for event in stored if event not in self._unsaved]
            self._unsaved = self._unsaved | stored
            if self._error is None:
                self.flush()
            if self._unsaved:
                self._unreported += new
            return self._error is None

    def withdraw(self, event: Event, replacement: Event | None) -> None:
        """Raises `LogError` if the entry is on disk and the disk refuses."""
        with self._lock:
            self._unreported = [kept for kept in self._unreported if kept != event]
            if event not in self._unsaved:
                self.log.withdraw(event, replacement, _PATIENCE)
                return
            self._unsaved = {kept: key for kept, key in self._unsaved.items() if kept != event}
            self._dropped.append(event)
            if replacement:
                self.add([(replacement, None)])

    def note_alarms(self, alarms: Sequence[AlarmRecord]) -> None:
        """They are written at the next flush, so that sounding never waits for the disk."""
        self._alarms.extend(alarms)

    def recall(self, name: str) -> dict[str, Any]:
        waiting = self._states.get(name)
        return self.log.recall(name) if waiting is None else dict(waiting)

    def remember(self, name: str, state: dict[str, Any]) -> None:
        with self._lock:
            self._states[name] = state
            if self._error is None:
                self.flush()

    def flush(self) -> None:
        """Write whatever is waiting."""
        with self._lock:
            alarms = self._alarms[:]
            if not (self._unsaved or alarms or self._states):
                return
            try:
                if self._unsaved:
                    self._unreported += self.log.append(self._unsaved.items(), _PATIENCE)
                    self._unsaved = {}
                if alarms:
                    self.log.record_alarms(alarms, _PATIENCE)
                    del self._alarms[: len(alarms)]
                for name in list(self._states):
                    self.log.remember(name, self._states[name], _PATIENCE)
                    del self._states[name]
                self._error = None
            except LogError as error:
                if self._error is None:
                    self._failing_since = time.monotonic()
                self._error = error

    def changes(self) -> Changes:
        """What has been added or withdrawn since the last call, here or by another program."""
        with self._lock:
            try:
                changes, self.unreadable = self.log.changes(self._mark), ""
            except LogError as error:
                changes, self.unreadable = Changes(self._mark, added=[], withdrawn=[]), str(error)
            added, dropped = self._unreported, self._dropped
            self._mark, self._unreported, self._dropped = changes.mark, [], []
        earliest = min([changes.earliest, *(event.time for event in added + dropped)])
        if changes.added is None or changes.withdrawn is None:
            return changes._replace(earliest=earliest)
        added = sorted({*changes.added, *added})
        return Changes(changes.mark, earliest, added, changes.withdrawn + dropped)

    def between(self, after: float, until: float, kinds: Collection[str] | None = None) -> Sequence[Event]:
        unsaved = [event for event in self._waiting(kinds) if after < event.time <= until]
        events = self.log.between(after, until, kinds)
        return sorted({*events, *unsaved}) if unsaved else events

    def first_after(self, time: float) -> float | None:
        times = [*(event.time for event in self._unsaved if event.time > time), self.log.first_after(time)]
        return min((later for later in times if later is not None), default=None)

    def span(self, kinds: Collection[str] | None = None) -> tuple[float, float] | None:
        times = [*(event.time for event in self._waiting(kinds)), *(self.log.span(kinds) or ())]
        return (min(times), max(times)) if times else None

    def _waiting(self, kinds: Collection[str] | None) -> list[Event]:
        return [event for event in self._unsaved if kinds is None or event.kind in kinds]

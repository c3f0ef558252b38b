"""The log as a live run uses it: what the disk refuses is kept in memory and tried again, so alarms go on."""

import sqlite3
import threading
import time
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from companion.api import Event
from companion.readings.records import Record
from companion.store.changes import Changes, additions, changes_since, mark_of
from companion.store.errors import LogBusy, LogError, LogOutdated
from companion.store.history import Kinds
from companion.store.log import AlarmRecord, Log
from companion.store.migration.background import BackgroundMigration
from companion.store.tables import schema, writes
from companion.store.tables.rows import as_stored, record_as_stored, whole_seconds
from companion.store.unsaved import MergedHistory, Unsaved, is_selected

_PATIENCE = 0.5
"""Seconds that a reading waits for another program's write before it is shown unsaved."""
_TROUBLE_AFTER = {LogBusy: 120.0, LogOutdated: 900.0}
"""Seconds for which waiting for an import or a migration to end is no cause for alarm."""

_Write = Callable[[sqlite3.Connection], object]


class BufferedLog(MergedHistory):
    """Every change goes to memory first, and leaves it once it is on disk. Any thread may call any method."""

    def __init__(self, log: Log) -> None:
        super().__init__(log)
        self.log = log
        self._writer_lock = threading.RLock()
        """Held while waiting for the disk, so no reader takes it."""
        self._writes: list[_Write] = []
        self._alarms: list[AlarmRecord] = []
        self._states: dict[str, dict[str, Any]] = {}
        # `_writes` are rehearsed on an empty log in memory, where the log's own rules find the duplicates among them.
        self._rehearsal = sqlite3.connect(":memory:", check_same_thread=False)
        schema.create(self._rehearsal)
        self._rehearsal.commit()
        weakref.finalize(self, self._rehearsal.close)
        self._news_lock = threading.Lock()
        self._news = Changes(log.mark(), added=[])
        self._saving = False
        self._read_errors = {"changes": "", "records": ""}
        self._error: LogError | None = LogError(log.database.unwritable) if log.database.unwritable else None
        self._failing_since = time.monotonic()
        self._migration = BackgroundMigration(log, self.flush)
        self._migration.start()

    @property
    def saved(self) -> bool:
        return not self._writes

    @property
    def progress(self) -> float | None:
        """The share that is done of a migration under way."""
        return self._migration.progress

    @property
    def problem(self) -> str:
        if not (cause := self._migration.failure or self._error):
            return ""
        return f"Not saving. {cause} New entries are kept in memory until it works again; alarms go on."

    @property
    def alarming(self) -> bool:
        error, waited = self._error, time.monotonic() - self._failing_since
        return bool(self._migration.failure) or (error is not None and waited >= _TROUBLE_AFTER.get(type(error), 0))

    @property
    def unreadable(self) -> str:
        """Why what is on disk cannot be read, if so."""
        return max(self._read_errors.values())

    def unsaved(self) -> Unsaved:
        return self._unsaved

    def add(self, records: Sequence[Record]) -> bool:
        """Returns whether they are on disk."""
        stored = list(map(record_as_stored, records))
        with self._writer_lock:
            self._hold_new(stored)
            return self._save_unless_failing()

    def replace(self, old: Sequence[Event], new: Sequence[Record]) -> bool:
        """Withdraws and adds in one transaction. Returns whether that is on disk."""
        stored = list(map(record_as_stored, new))
        with self._writer_lock:
            for event in map(as_stored, old):
                self._amend(partial(writes.withdraw, event=event), self._unsaved.withdrawing(event), event.time)
            self._hold_new(stored)
            return self._save_unless_failing()

    def mark_set_back(self, records: Sequence[Record], arrived: float | None) -> bool:
        """Returns whether that is on disk."""
        stored = list(map(record_as_stored, records))
        with self._writer_lock:
            if stored:
                unsaved = self._unsaved.marking(stored, whole_seconds(arrived))
                earliest = min(record.event.time for record in stored)
                self._amend(lambda log: writes.mark_set_back(log, stored, arrived), unsaved, earliest)
            return self._save_unless_failing()

    def note_alarms(self, alarms: Sequence[AlarmRecord]) -> None:
        """They are written at the next flush, so that sounding never waits for the disk."""
        self._alarms.extend(alarms)

    def recall(self, name: str) -> dict[str, Any]:
        waiting = self._states.get(name)
        return self.log.recall(name) if waiting is None else dict(waiting)

    def remember(self, name: str, state: dict[str, Any]) -> None:
        with self._writer_lock:
            self._states[name] = state
            self._save_unless_failing()

    def flush(self) -> None:
        """Write whatever is waiting. A device's place in its history is never saved before its readings."""
        with self._writer_lock:
            alarms, patience = self._alarms[:], 0.0 if self._error else _PATIENCE
            try:
                if self._writes:
                    self._save_writes(patience)
                if alarms:
                    self.log.record_alarms(alarms, patience)
                    del self._alarms[: len(alarms)]
                for name in list(self._states):
                    self.log.remember(name, self._states[name], patience)
                    del self._states[name]
                if not self.log.database.unwritable:
                    self._error = None
            except LogError as error:
                if self._error is None:
                    self._failing_since = time.monotonic()
                self._error = error

    def close(self) -> None:
        """Save what can be saved, waiting for a migration if anything depends on it. The log stays open."""
        self._migration.stop(_TROUBLE_AFTER[LogBusy] if self._writes or self._states else 0.0)
        self.flush()
        if self.log.database.outdated:  # The old format cannot keep their arrival, but that is better than losing them.
            with suppress(LogError):
                for record in self._unsaved.records:
                    if not record.misdated:
                        self.log.add_entry(record)

    def changes(self) -> Changes:
        """What has happened since the last call, here or in another program. Each record is told once."""
        with self._news_lock:
            news = self._news
            if not self._saving:
                try:
                    news, self._read_errors["changes"] = news.then(self.log.changes(news.mark)), ""
                except LogError as error:
                    self._read_errors["changes"] = str(error)
            self._news = Changes(news.mark, added=[])
        return news

    def records(self, after: float, until: float, kinds: Kinds = None) -> list[Record]:
        """Unsaved ones come last. If the disk cannot be read they come alone, and `unreadable` says so."""
        try:
            records, self._read_errors["records"] = super().records(after, until, kinds), ""
        except LogError as error:
            self._read_errors["records"] = str(error)
            return [record for record in self._unsaved.records if is_selected(record, after, until, kinds)]
        return records

    def last_arrival(self) -> float | None:
        unsaved = self._unsaved
        if unsaved.records:
            return unsaved.records[-1].arrived
        with suppress(LogError):
            record, arrived = self.log.last_record()
            return unsaved.set_back[record].arrived if record and record in unsaved.set_back else arrived
        return None

    def _hold_new(self, records: list[Record]) -> None:
        with suppress(LogError), self.log.database.reading() as connection:
            records = [record for record in records if not writes.is_known(connection, record, self._unsaved)]
        if new := writes.append(self._rehearsal, records):
            self._writes.append(lambda log: writes.append(log, new))
            with self._news_lock:
                self._unsaved = self._unsaved.adding(new)
                self._news = self._news.then(additions(self._news.mark, new))

    def _amend(self, write: _Write, unsaved: Unsaved, earliest: float) -> None:
        write(self._rehearsal)
        self._writes.append(write)
        with self._news_lock:
            self._unsaved, self._news = unsaved, self._news.then(Changes(self._news.mark, earliest))

    def _save_unless_failing(self) -> bool:
        if self._error is None:
            self.flush()
        return self.saved

    def _save_writes(self, patience: float) -> None:
        """They were told when they were made, so the mark steps over them. What others logged before is told first."""
        try:
            with self.log.database.writing(patience) as connection:
                with self._news_lock:
                    others = changes_since(connection, self._news.mark)
                    self._news, self._saving = others.then(self._news._replace(mark=others.mark)), True
                for write in self._writes:
                    write(connection)
                mark = mark_of(connection)
            with self._news_lock:
                self._news = self._news._replace(mark=mark)
        finally:
            self._saving = False
        self._writes, self._unsaved = [], Unsaved()
        self._rehearsal.rollback()

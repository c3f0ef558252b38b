"""The user's log of events. It only appends: taking an entry back is a further record."""

import json
import math
import sqlite3
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple, Self

from companion.api import Event
from companion.errors import UserError
from companion.kinds import WITHDRAWN
from companion.store.backups import list_backups, recover
from companion.store.database import PATIENCE, Database, LogDamaged

FILE_NAME = "log.sqlite"

STANDING = "NOT EXISTS (SELECT 1 FROM withdrawals WHERE event = events.id)"
NOT_UNDONE = "NOT EXISTS (SELECT 1 FROM withdrawals WHERE event = events.id AND undoes_import)"
_SAME = "time = ? AND kind = ? AND value = ? AND source = ? AND flag = ? AND note = ?"
_COLUMNS = "time / 1000.0, kind, value, source, flag, note"
# One step for a whole result: SQLite gives up Python's lock at every step, and winning it back from a busy
# thread takes milliseconds a row.
_AS_JSON = ", ".join(f"json_group_array({column})" for column in _COLUMNS.split(", "))
_FEW = 2000

Record = tuple[Event, str | None]
AlarmRecord = tuple[float, str, str, str, int]


class Mark(NamedTuple):
    """How far the log had got."""

    events: int = 0
    withdrawals: int = 0


class Changes(NamedTuple):
    mark: Mark
    earliest: float = math.inf
    """The time of the earliest event added or withdrawn."""
    added: list[Event] | None = None
    """None when there are too many to list, as after an import."""
    withdrawn: list[Event] | None = None


def as_stored(event: Event) -> Event:
    """The log keeps milliseconds and 12 significant digits; what is shown live is what a replay will see."""
    if not (math.isfinite(event.value) and abs(event.time) < 1e11):
        raise UserError(f"A {event.kind} needs a time and a finite value.")
    texts = (text.encode(errors="replace").decode() for text in event[3:])
    return Event(round(event.time * 1000) / 1000, event.kind, float(f"{event.value:.12g}"), *texts)


def as_row(event: Event) -> tuple[Any, ...]:
    return round(event.time * 1000), *event[1:]


def now_ms() -> int:
    return round(time.time() * 1000)


def _floor_ms(seconds: float) -> int:
    milliseconds = round(max(-1e12, min(seconds, 1e12)) * 1000)
    return milliseconds - (milliseconds / 1000 > seconds)


class Log:
    """Every method may be called from any thread, and raises `LogError` when the disk refuses."""

    def __init__(self, database: Database, notice: str = "") -> None:
        self.database = database
        self.notice = notice
        """What the user must be told about how it was opened."""

    @classmethod
    def open(cls, folder: Path) -> Self:
        """The newest sound backup takes the place of a log that is damaged, or that has gone."""
        path = folder.absolute() / FILE_NAME
        lost = not (path.exists() and path.stat().st_size) and list_backups(path.parent)
        cause = f"The log {path} was missing or empty. (To start afresh, move its backups away too.)"
        try:
            if not lost:
                return cls(Database(path))
        except LogDamaged as damage:
            cause = damage.cause
        notice = f"{cause} {recover(path)}"
        return cls(Database(path), notice)

    @property
    def folder(self) -> Path:
        return self.database.path.parent

    def close(self) -> None:
        self.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def append(self, records: Iterable[Record], patience: float = PATIENCE) -> list[Event]:
        """Log the records that are new, and return their events once they are on disk.

        A record with a key is known by source, kind and key, and stays out even if the user withdrew the first.
        """
        with self.database.writing(patience) as connection:
            return [stored for event, key in records if _insert(connection, stored := as_stored(event), key)]

    def withdraw(self, event: Event, replacement: Event | None = None, patience: float = PATIENCE) -> None:
        """Take an entry back and, in the same transaction, log its correction."""
        with self.database.writing(patience) as connection:
            connection.execute(
                "INSERT INTO withdrawals (event, logged, undoes_import)"
                f" SELECT id, ?, 0 FROM events WHERE {_SAME} AND {STANDING}",
                (now_ms(), *as_row(as_stored(event))),
            )
            if replacement:
                _insert(connection, as_stored(replacement), None)

    def between(self, after: float, until: float, kinds: Collection[str] | None = None) -> list[Event]:
        where = f"time > ? AND time <= ? AND {STANDING}"
        if kinds is not None:
            where += f" AND kind IN ({', '.join('?' * len(kinds))})"
        return self._select(where, _floor_ms(after), _floor_ms(until), *(kinds or ()))

    def first_after(self, time: float) -> float | None:
        return self._edge("time > ?", "ASC", _floor_ms(time))

    def span(self, kinds: Collection[str] | None = None) -> tuple[float, float] | None:
        filters = [("1",)] if kinds is None else [("kind = ?", kind) for kind in kinds]
        edges = [self._edge(where, order, *values) for where, *values in filters for order in ("ASC", "DESC")]
        times = [edge for edge in edges if edge is not None]
        return (min(times), max(times)) if times else None

    def last_live(self, kinds: Collection[str], after: float, until: float) -> float | None:
        """The time of the newest event of these kinds that did not come from a file."""
        where = f"time > ? AND time <= ? AND import IS NULL AND kind IN ({', '.join('?' * len(kinds))})"
        return self._edge(where, "DESC", _floor_ms(after), _floor_ms(until), *kinds)

    def everything(self) -> Iterator[Event]:
        """For export: withdrawn entries too, marked by their kind. Only undone imports are left out."""
        kind = f"CASE WHEN {STANDING} THEN kind ELSE '{WITHDRAWN}' || kind END AS marked"
        with self.database.reading() as connection:
            rows = connection.execute(
                f"SELECT {_COLUMNS.replace('kind', kind)} FROM events WHERE {NOT_UNDONE}"
                " ORDER BY time, marked, source, value, flag, note"
            )
            previous = None
            for row in rows:
                if row != previous:
                    yield Event(*row)
                previous = row

    def mark(self) -> Mark:
        with self.database.reading() as connection:
            query = "SELECT (SELECT max(id) FROM events), (SELECT max(id) FROM withdrawals)"
            return Mark(*(last or 0 for last in connection.execute(query).fetchone()))

    def changes(self, since: Mark) -> Changes:
        """What any process has logged since then."""
        mark = self.mark()
        if mark == since:
            return Changes(mark, math.inf, [], [])
        added = "id > ? AND id <= ?", since.events, mark.events
        gone = "id IN (SELECT event FROM withdrawals WHERE id > ? AND id <= ?)", since.withdrawals, mark.withdrawals
        with self.database.reading() as connection:
            times = [
                connection.execute(f"SELECT min(time / 1000.0) FROM events WHERE {where}", bounds).fetchone()[0]
                for where, *bounds in (added, gone)
            ]
        earliest = min((time for time in times if time is not None), default=math.inf)
        if mark.events - since.events + mark.withdrawals - since.withdrawals > _FEW:
            return Changes(mark, earliest)
        return Changes(mark, earliest, self._select(f"{added[0]} AND {STANDING}", *added[1:]), self._select(*gone))

    def record_alarms(self, alarms: Iterable[AlarmRecord], patience: float = PATIENCE) -> None:
        with self.database.writing(patience) as connection:
            connection.executemany(
                "INSERT INTO alarms (time, alarm, state, message, loudness) VALUES (round(? * 1000), ?, ?, ?, ?)",
                alarms,
            )

    def alarms(self, most: int) -> list[AlarmRecord]:
        """The latest, oldest first."""
        query = "SELECT time / 1000.0, alarm, state, message, loudness FROM alarms ORDER BY id DESC LIMIT ?"
        with self.database.reading() as connection:
            return connection.execute(query, (most,)).fetchall()[::-1]

    def recall(self, name: str) -> dict[str, Any]:
        with self.database.reading() as connection:
            row = connection.execute("SELECT json FROM state WHERE name = ?", (name,)).fetchone()
        with suppress(ValueError, TypeError):
            return dict(json.loads(row[0]))
        return {}

    def remember(self, name: str, state: dict[str, Any], patience: float = PATIENCE) -> None:
        with self.database.writing(patience) as connection:
            connection.execute("INSERT OR REPLACE INTO state VALUES (?, ?)", (name, json.dumps(state)))

    def _select(self, where: str, *values: object) -> list[Event]:
        with self.database.reading() as connection:
            columns = connection.execute(f"SELECT {_AS_JSON} FROM events WHERE {where}", values).fetchone()
        return sorted(map(Event, *map(json.loads, columns)), key=attrgetter("time"))

    def _edge(self, where: str, order: str, *values: object) -> float | None:
        query = f"SELECT time FROM events WHERE {where} AND {STANDING} ORDER BY time {order} LIMIT 1"
        with self.database.reading() as connection:
            row = connection.execute(query, values).fetchone()
        return row[0] / 1000 if row else None


def _insert(connection: sqlite3.Connection, event: Event, key: str | None) -> bool:
    row = as_row(event)
    known = (
        f"SELECT 1 FROM events INDEXED BY events_by_kind WHERE {_SAME} AND {STANDING if key is None else NOT_UNDONE}"
    )
    keyed = "SELECT 1 FROM events INDEXED BY events_by_key WHERE key = ? AND kind = ? AND source = ?"
    if key is not None and connection.execute(keyed, (key, event.kind, event.source)).fetchone():
        return False
    if connection.execute(known, row).fetchone():
        return False
    connection.execute("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, NULL)", (*row, key))
    return True

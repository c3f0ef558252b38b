"""Adding a file's events to the log, all or nothing, and undoing that."""

import sqlite3
from collections.abc import Callable, Sequence
from typing import NamedTuple

from companion.api import Event
from companion.kinds import WITHDRAWN
from companion.store.log import NOT_UNDONE, STANDING, Log, as_row, now_ms

_BATCH = 20_000
_KNOWN = """SELECT 1 FROM events INDEXED BY events_by_kind WHERE events.kind = staged.kind AND events.time = staged.time
    AND events.value = staged.value AND events.source = staged.source AND events.flag = staged.flag
    AND events.note = staged.note"""


class Imported(NamedTuple):
    added: int
    known: int
    """Events that the log had already."""

    def __str__(self) -> str:
        return f"Added {self.added:,} events to the log; it already had {self.known:,}."


def import_events(log: Log, events: Sequence[Event], progress: Callable[[float], None] | None = None) -> Imported:
    """`progress` may raise to cancel, which leaves the log as it was.

    Events are staged first, so that the log is locked against live readings for as short a time as can be.
    """
    report = progress or (lambda _: None)
    starts = range(0, len(events), _BATCH)
    with log.database.reading() as connection:
        connection.execute("CREATE TEMP TABLE staged (time, kind, value REAL, source, flag, note, withdrawn)")
        try:
            for start in starts:
                report(0.4 * start / len(events))
                _stage(connection, events[start : start + _BATCH])
            with log.database.transaction(connection):
                number = connection.execute("SELECT coalesce(max(id), 0) + 1 FROM imports").fetchone()[0]
                added = _add_withdrawn(connection, number)
                for start in starts:
                    report(0.4 + 0.6 * start / len(events))
                    where = f"rowid > {start} AND rowid <= {start + _BATCH} AND NOT withdrawn"
                    added += _add(
                        connection, number, where, f"({STANDING} OR (import IS NOT {number} AND {NOT_UNDONE}))"
                    )
                if added:
                    connection.execute("INSERT INTO imports VALUES (?, ?)", (number, now_ms()))
                report(1.0)
        finally:
            connection.execute("DROP TABLE staged")
    return Imported(added, len(events) - added)


def undo_import(log: Log) -> int:
    """Take back the latest import that still stands, and return how many events that removed."""
    with log.database.writing() as connection:
        latest = connection.execute(
            f"SELECT id FROM imports WHERE EXISTS (SELECT 1 FROM events WHERE import = imports.id AND {STANDING})"
            " ORDER BY id DESC LIMIT 1"
        ).fetchone()
        return _withdraw(connection, latest[0], undoes_import=True) if latest else 0


def _stage(connection: sqlite3.Connection, events: Sequence[Event]) -> None:
    rows = (
        (*as_row(event._replace(kind=event.kind.removeprefix(WITHDRAWN))), 1)
        if event.kind.startswith(WITHDRAWN)
        else (*as_row(event), 0)
        for event in events
    )
    with connection:
        connection.execute("BEGIN")
        connection.executemany("INSERT INTO staged VALUES (?, ?, ?, ?, ?, ?, ?)", rows)


def _add_withdrawn(connection: sqlite3.Connection, number: int) -> int:
    """An exported log's withdrawn entries come back as withdrawn."""
    added = _add(connection, number, "withdrawn", f"{NOT_UNDONE} AND NOT {STANDING}")
    _withdraw(connection, number, undoes_import=False)
    return added


def _add(connection: sqlite3.Connection, number: int, which: str, counts_as_known: str) -> int:
    return connection.execute(
        "INSERT INTO events SELECT NULL, time, kind, value, source, flag, note, NULL, ? FROM staged"
        f" WHERE {which} AND NOT EXISTS ({_KNOWN} AND {counts_as_known})",
        (number,),
    ).rowcount


def _withdraw(connection: sqlite3.Connection, number: int, *, undoes_import: bool) -> int:
    return connection.execute(
        "INSERT INTO withdrawals (event, logged, undoes_import)"
        f" SELECT id, ?, ? FROM events WHERE import = ? AND {STANDING}",
        (now_ms(), undoes_import, number),
    ).rowcount

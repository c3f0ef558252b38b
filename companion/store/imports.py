"""Adding a file's events to the log, all or nothing, and undoing that."""

import math
import sqlite3
import time
from collections.abc import Callable, Sequence
from itertools import chain
from operator import le
from typing import NamedTuple

from companion.api import Event
from companion.kinds import WITHDRAWN
from companion.readings.clock import dated_ahead
from companion.readings.records import Record
from companion.store import invalid
from companion.store.errors import LogOutdated
from companion.store.log import Log
from companion.store.tables.rows import as_row, insert_rows, last_id, now_ms, record_as_stored
from companion.store.tables.schema import NOT_UNDONE, STANDING, with_ids

_BATCH = 20_000
_ROWS_A_STATEMENT = 100
_NAMES = "time, kind, value, source, flag, note, arrived, clock_offset, misdated"
_TEMPORARY = {
    **dict.fromkeys(("staged", "taken_back", "accepted"), f"({_NAMES.replace('value', 'value REAL')})"),
    "offsets": "(shift)",
}
_OVERLAPS = """SELECT 1 FROM (SELECT 0 AS shift UNION ALL SELECT shift FROM offsets) CROSS JOIN records WHERE id <= ?3
    AND time BETWEEN (SELECT time FROM staged WHERE rowid = ?1) - shift
    AND (SELECT time FROM staged WHERE rowid = ?2) - shift"""
"""Whether the log has anything at the times of some staged rows. If not, none need be looked up."""
_SAME = " AND ".join(f"records.{name} = staged.{name}" for name in Event._fields[1:])


class Imported(NamedTuple):
    added: int
    known: int
    """Events that the log had already."""
    ahead: int = 0
    """Those of the added ones that this import found dated ahead."""
    withdrawn: int = 0
    """Events of the log that the file marks as deleted."""
    replaced: int = 0

    def __str__(self) -> str:
        text = f"Added {self.added:,} event{'s' * (self.added != 1)} to the log."
        if self.known:
            text += f" Left out {self.known:,} that it had been given before."
        text += f" Replaced {self.replaced:,} that were in another time zone." * bool(self.replaced)
        text += f" Withdrew {self.withdrawn:,} that the site marks as deleted." * bool(self.withdrawn)
        if not self.ahead:
            return text
        return (
            f"{text} Events dated in the future: {self.ahead:,}. They do not count."
            " If the time zone, the date order or the clock was wrong, undo the import, set it right and import again."
        )


def import_events(
    log: Log,
    events: Sequence[Event | Record],
    progress: Callable[[float], None] | None = None,
    *,
    now: float | None = None,
    replacing: Sequence[tuple[int, int]] = (),
) -> Imported:
    """A record, from an export, keeps its arrival. `progress` may raise to cancel, which leaves the log as it was.

    `replacing` has the id and time of earlier imports' rows, which are taken back in the same step.
    Events are staged first, so that the log is locked against live readings for as short a time as can be.
    """
    report, arrived = progress or (lambda _: None), math.floor(time.time() if now is None else now)
    log.database.make_writable()
    if log.database.still_outdated():
        raise LogOutdated(log.database.outdated)
    with log.database.reading() as connection:
        total = len(events)
        events, marks, unwanted = invalid.reconcile(connection, events)
        try:
            for table, columns in _TEMPORARY.items():
                connection.execute(f"CREATE TEMP TABLE {table} {columns}")
            _stage(connection, events, arrived, lambda share: report(0.4 * share))
            with log.database.transaction(connection):
                before = last_id(connection)
                replaced = connection.executemany(
                    f"INSERT OR IGNORE INTO withdrawals VALUES (NULL, ?, ?, {now_ms()}, 1)", replacing
                ).rowcount
                _add_staged(connection, lambda share: report(0.4 + 0.6 * share))
                if (last := last_id(connection)) > before or marks:
                    connection.execute(
                        "INSERT INTO imports VALUES (NULL, ?, ?, ?, ?)", (now_ms(), arrived, before, last)
                    )
                withdrawn = invalid.withdraw(connection, marks)
                query = """SELECT count(*) FROM misdatings WHERE event > ? AND why = 'ahead' AND arrived = ?
                    AND event NOT IN (SELECT event FROM withdrawals)"""
                ahead = connection.execute(query, (before, arrived)).fetchone()[0]
                report(1.0)
        finally:
            for table in _TEMPORARY:
                connection.execute(f"DROP TABLE IF EXISTS temp.{table}")
    return Imported(last - before, total - unwanted - (last - before), ahead, withdrawn, replaced)


def undo_import(log: Log) -> int:
    """Take back the latest import that still stands, and return how many events that removed or put back."""
    with log.database.writing() as connection:
        for id, after, last in connection.execute("SELECT id, after, last FROM imports ORDER BY id DESC").fetchall():
            changed = invalid.undo(connection, id, after, last)
            gone = connection.execute("SELECT count(*) FROM withdrawals WHERE event > ? AND event <= ?", (after, last))
            if gone.fetchone()[0] < last - after:
                changed += _withdraw(connection, after, last, undoes_import=True)
            if changed:
                return changed
    return 0


def _stage(
    connection: sqlite3.Connection, rows: Sequence[Event | Record], now: int, progress: Callable[[float], None]
) -> None:
    """Fills `staged` in order of time, and `taken_back` with an exported log's withdrawn entries."""
    events = [row for row in rows if isinstance(row, Event)]
    records = [row for row in rows if isinstance(row, Record)] if len(events) < len(rows) else []
    ahead = dated_ahead(events, now)
    taken_back = {kind for kind in {event.kind for event in events} if kind.startswith(WITHDRAWN)}
    if ahead or taken_back:
        special = [event for event in events if event.kind in taken_back or event in ahead]
        records += [Record(event, None, now, 0, "ahead" if event in ahead else "") for event in special]
        events = [event for event in events if not (event.kind in taken_back or event in ahead)]
    in_order = not records and all(map(le, times := [event.time for event in events], times[1:]))
    table = "staged" if in_order else "accepted"
    with connection:
        connection.execute("BEGIN")
        row = f"(CAST(round(? * 1000) AS INTEGER), ?, ?, ?, ?, ?, {now}, 0, '')"
        for start in range(0, len(events), _ROWS_A_STATEMENT):
            if start % _BATCH == 0:
                progress(start / len(events))
            some = events[start : start + _ROWS_A_STATEMENT]
            connection.execute(f"INSERT INTO {table} VALUES {', '.join([row] * len(some))}", [*chain(*some)])
        for record in map(record_as_stored, records):
            kind = record.event.kind.removeprefix(WITHDRAWN)
            cells = (*as_row(record.event._replace(kind=kind)), record.arrived, record.clock_offset, record.misdated)
            into = table if kind == record.event.kind else "taken_back"
            connection.execute(f"INSERT INTO {into} VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", cells)
        connection.execute("INSERT INTO staged SELECT * FROM accepted ORDER BY time, rowid")


def _add_staged(connection: sqlite3.Connection, progress: Callable[[float], None]) -> None:
    """What the user withdrew stays out, and an exported log's withdrawn entries come back as withdrawn."""
    before = last_id(connection)
    connection.execute("INSERT INTO offsets SELECT DISTINCT clock_offset * 1000 FROM details WHERE clock_offset")
    _add_new(connection, "taken_back", f"{NOT_UNDONE} AND NOT {STANDING}")
    _withdraw(connection, before, last_id(connection), undoes_import=False)
    count = connection.execute("SELECT coalesce(max(rowid), 0) FROM staged").fetchone()[0]
    for start in range(0, count, _BATCH):
        progress(start / count)
        last = min(start + _BATCH, count)
        batch = f"(SELECT rowid - {start} AS rowid, * FROM staged WHERE staged.rowid BETWEEN {start + 1} AND {last})"
        if connection.execute(_OVERLAPS, (start + 1, last, before)).fetchone():
            _add_new(connection, batch, f"records.id <= {before} AND {NOT_UNDONE}")
        else:
            _add_all(connection, batch)


def _add_new(connection: sqlite3.Connection, rows: str, counts_as_known: str) -> None:
    """A file from a service has the service's times, and the log has what was followed on the computer's clock."""
    same = f"{_SAME} AND {counts_as_known}"
    connection.execute("DELETE FROM accepted")
    connection.execute(
        f"""INSERT INTO accepted SELECT {_NAMES} FROM {rows} AS staged
            WHERE NOT EXISTS (SELECT 1 FROM records WHERE records.time = staged.time AND {same})
            AND NOT EXISTS (SELECT 1 FROM offsets CROSS JOIN records
                WHERE records.time = staged.time - shift AND records.clock_offset * 1000 = shift AND {same})"""
    )
    _add_all(connection, "accepted")


def _add_all(connection: sqlite3.Connection, rows: str) -> None:
    query = f"SELECT rowid + :before AS id, {_NAMES}, 1 AS imported FROM {rows}"
    count, misdated = connection.execute(f"SELECT count(*), max(misdated != '') FROM {rows}").fetchone()
    if count:
        before = last_id(connection)
        insert_rows(connection, query, {"before": before}, last=before + count, keyed=False, misdated=bool(misdated))


def _withdraw(connection: sqlite3.Connection, after: int, last: int, *, undoes_import: bool) -> int:
    rows = f"{with_ids(connection, after, last)} AND imported AND {STANDING}"
    query = f"INSERT INTO withdrawals SELECT NULL, id, time, ?, ? FROM {rows} ORDER BY id"
    return connection.execute(query, (now_ms(), undoes_import)).rowcount

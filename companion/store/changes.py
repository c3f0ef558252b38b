"""How far the log has got, and what has happened in it since."""

import math
import sqlite3
from contextlib import closing
from typing import NamedTuple

from companion.readings.records import Record
from companion.store.tables.rows import select_records
from companion.store.tables.schema import IN_PERIOD, WELL_DATED, periods_with_ids, version_of, with_ids

_FEW = 2000
_ROWS_IN_STAMP = 500


class Mark(NamedTuple):
    """How far the log had got."""

    events: int = 0
    withdrawals: int = 0
    misdatings: int = 0


class Changes(NamedTuple):
    mark: Mark
    earliest: float = math.inf
    """The time of the earliest event that was withdrawn, marked, or added and is not misdated."""
    added: list[Record] | None = None
    """In the order of the log. None when there are too many, or anything was withdrawn or marked: read it anew."""

    def then(self, later: "Changes") -> "Changes":
        added = None if self.added is None or later.added is None else self.added + later.added
        return Changes(later.mark, min(self.earliest, later.earliest), added)


def additions(mark: Mark, records: list[Record]) -> Changes:
    earliest = min((record.event.time for record in records if not record.misdated), default=math.inf)
    return Changes(mark, earliest, records if len(records) <= _FEW else None)


def mark_of(connection: sqlite3.Connection) -> Mark:
    query = "SELECT last_event, (SELECT max(id) FROM withdrawals), (SELECT max(id) FROM misdatings) FROM head"
    return Mark(*(last or 0 for last in connection.execute(query).fetchone()))


def changes_since(connection: sqlite3.Connection, since: Mark) -> Changes:
    mark = mark_of(connection)
    if mark == since:
        return Changes(mark, math.inf, [])
    if any(now < before for now, before in zip(mark, since, strict=True)):
        return Changes(mark, -math.inf)  # It is another log.
    if mark.events - since.events > _FEW:
        changes = Changes(mark, _earliest_added(connection, since.events, mark.events))
    else:
        added = select_records(connection, with_ids(connection, since.events, mark.events))
        changes = additions(mark, list(added.values()))
    amended = _earliest_amended(connection, since, mark) if mark[1:] != since[1:] else None
    return changes if amended is None else changes.then(Changes(mark, amended))


def stamp_of(connection: sqlite3.Connection, mark: Mark) -> str:
    """A digest of the last rows before the mark. Their arrival tells apart logs that were given the same readings."""
    import hashlib  # Slow to load, and `companion add` has no use for it.

    rows = with_ids(connection, mark.events - _ROWS_IN_STAMP, mark.events)
    # A later mark changes `arrived`, so it is taken as it was first written.
    arrival = "(SELECT delay FROM events WHERE series = records.series AND time = records.time AND id = records.id)"
    columns = f"records.id, time, kind, value, source, flag, note, {arrival if version_of(connection) > 1 else 'NULL'}"
    listed = connection.execute(f"SELECT group_concat(json_array({columns}), char(10)) FROM {rows}").fetchone()[0]
    parts = [
        tuple(mark),
        sorted((listed or "").split("\n")),
        connection.execute("SELECT event, logged FROM withdrawals WHERE id = ?", (mark.withdrawals,)).fetchone(),
        connection.execute("SELECT event, arrived FROM misdatings WHERE id = ?", (mark.misdatings,)).fetchone(),
    ]
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]


def _earliest_added(connection: sqlite3.Connection, after: int, last: int) -> float:
    """Among many rows. It stops after the first period that has one."""
    if version_of(connection) == 1:
        query = f"SELECT 0, min(time) FROM events NOT INDEXED WHERE id > {after} AND id <= {last}"
    else:
        first = f"SELECT min(time) FROM records WHERE {IN_PERIOD} AND id > {after} AND id <= {last} AND {WELL_DATED}"
        query = f"SELECT period, ({first}) FROM ({periods_with_ids(after, last)} ORDER BY 1 LIMIT -1) AS touched"
    earliest, found_in = math.inf, None
    with closing(connection.execute(query)) as periods:
        for period, time in periods:
            if found_in not in (None, period):
                break
            if time is not None:
                earliest, found_in = min(earliest, time / 1000), period
    return earliest


def _earliest_amended(connection: sqlite3.Connection, since: Mark, mark: Mark) -> float | None:
    time = "time" if version_of(connection) > 1 else "(SELECT time FROM events WHERE id = event)"
    query = f"""SELECT min(time) / 1000.0 FROM (SELECT {time} AS time FROM withdrawals WHERE id > ? AND id <= ?
        UNION ALL SELECT time FROM misdatings WHERE id > ? AND id <= ? AND afterwards)"""
    bounds = since.withdrawals, mark.withdrawals, since.misdatings, mark.misdatings
    earliest: float | None = connection.execute(query, bounds).fetchone()[0]
    return earliest

"""The whole log, for writing out. Only undone imports are left out."""

import sqlite3
from collections.abc import Iterator
from typing import Any

from companion.api import Event
from companion.kinds import WITHDRAWN
from companion.readings.records import Record
from companion.store.tables.rows import make_event, whole_seconds
from companion.store.tables.schema import NOT_UNDONE, PERIOD_BITS, STANDING, version_of

_ROWS = f"""SELECT time / 1000.0, CASE WHEN {STANDING} THEN kind ELSE '{WITHDRAWN}' || kind END AS marked,
    value, source, flag, note, misdated, clock_offset, arrived
    FROM records WHERE time >= ? AND time < ? AND {NOT_UNDONE}
    ORDER BY time, marked, source, value, flag, note, misdated, clock_offset = 0, id"""


def all_rows(connection: sqlite3.Connection) -> Iterator[Event | Record]:
    """In order of time. A row that is misdated or has a clock offset comes as a record. Copies come once."""
    previous: tuple[Any, ...] = ()
    for bounds in _stretches(connection):
        for row in connection.execute(_ROWS, bounds):
            if (told := row[:7]) != previous:
                yield (
                    Record(Event(*row[:6]), None, whole_seconds(row[8]), float(row[7]), row[6])
                    if row[6] or row[7]
                    else make_event(row[:6])
                )
            previous = told


def has_notable_rows(connection: sqlite3.Connection) -> bool:
    """Whether `all_rows` gives any record."""
    if version_of(connection) == 1:
        return False
    offsets = "SELECT id FROM details WHERE clock_offset"
    queries = [f"SELECT 1 FROM (SELECT event AS id FROM misdatings) AS records WHERE {NOT_UNDONE}"]
    if connection.execute(offsets).fetchone():
        queries.append(f"SELECT 1 FROM events AS records WHERE detail IN ({offsets}) AND {NOT_UNDONE}")
    return any(connection.execute(query).fetchone() for query in queries)


def _stretches(connection: sqlite3.Connection) -> list[tuple[int, int]]:
    """Short enough to be sorted in memory, so that exporting needs no room on the disk."""
    if version_of(connection) == 1:
        return [(-(2**62), 2**62)]
    periods = sorted(period for (period,) in connection.execute("SELECT DISTINCT period FROM blocks"))
    return [(period << PERIOD_BITS, (period + 1) << PERIOD_BITS) for period in periods]

"""The whole log, for writing out. Only undone imports are left out."""

import sqlite3
from collections.abc import Iterator
from typing import Any

from companion.api import Event
from companion.kinds import WITHDRAWN
from companion.readings.records import Record
from companion.store.rows import as_record
from companion.store.schema import NOT_UNDONE, PERIOD_BITS, STANDING, version_of

_ROWS = f"""SELECT time, CASE WHEN {STANDING} THEN kind ELSE '{WITHDRAWN}' || kind END AS marked, value, source, flag,
    note, arrived, clock_offset, misdated, imported FROM records WHERE time >= ? AND time < ? AND {NOT_UNDONE}
    ORDER BY time, marked, source, value, flag, note, misdated, clock_offset = 0, id"""


def all_rows(connection: sqlite3.Connection) -> Iterator[Event | Record]:
    """In order of time. A row that is misdated or has a clock offset comes as a record. Copies come once."""
    previous: tuple[Any, ...] = ()
    for bounds in _stretches(connection):
        for row in connection.execute(_ROWS, bounds):
            if row[:6] != previous[:6] or row[8] != previous[8]:
                yield as_record(row) if row[7] or row[8] else Event(row[0] / 1000, *row[1:6])
            previous = row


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

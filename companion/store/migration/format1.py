"""A log of format 1, for as long as it has not been migrated: reading it, adding an entry, and copying it."""

import sqlite3
from collections.abc import Callable

from companion.api import Event
from companion.store.tables.rows import EVENT_COLUMNS, SAME_EVENT, as_row, insert_rows, last_id
from companion.store.tables.schema import STANDING

_ROWS_AT_ONCE = 50_000
_AS_RECORD = (
    f"id, key, {EVENT_COLUMNS}, NULL AS arrived, 0 AS clock_offset, '' AS misdated, import NOT NULL AS imported"
)
_VIEWS = {
    "records": f"SELECT 0 AS series, {_AS_RECORD} FROM events",
    "series": "SELECT 0 AS id",
    "head": "SELECT coalesce(max(id), 0) AS last_event FROM events",
    "misdatings": "SELECT 0 AS id, 0 AS event, 0 AS series, 0 AS time, 0 AS arrived, 0 AS afterwards WHERE 0",
}


def add_views(connection: sqlite3.Connection) -> None:
    """Let this connection read it with the queries of format 2. The file is not touched."""
    for name, query in _VIEWS.items():
        connection.execute(f"CREATE TEMP VIEW {name} AS {query}")


def add_entry(connection: sqlite3.Connection, event: Event, key: str | None) -> bool:
    """Returns whether it was new."""
    known = f"SELECT 1 FROM records WHERE {SAME_EVENT} AND NOT imported AND {STANDING}"
    if connection.execute(known, as_row(event)).fetchone():
        return False
    connection.execute("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, NULL)", (*as_row(event), key))
    return True


def copy_events(new: sqlite3.Connection, progress: Callable[[float], None]) -> None:
    """Copy the events that a log of format 2 still lacks from the one attached as `old`. They keep their ids."""
    last = new.execute("SELECT coalesce(max(id), 0) FROM old.events").fetchone()[0]
    query = f"SELECT {_AS_RECORD} FROM old.events NOT INDEXED WHERE id > :after AND id <= :last"
    for after in range(last_id(new), last, _ROWS_AT_ONCE):
        progress(after / last)
        until = min(after + _ROWS_AT_ONCE, last)
        insert_rows(new, query, {"after": after, "last": until}, last=until, keyed=True, misdated=False)


def copy_the_rest(new: sqlite3.Connection) -> None:
    """Likewise for withdrawals, imports, alarms and state. An import's events have consecutive ids."""

    def missing(table: str) -> str:
        return f"old.{table} AS its WHERE id > (SELECT coalesce(max(id), 0) FROM main.{table})"

    time = "(SELECT time FROM old.events WHERE id = its.event)"
    first, last = (f"coalesce((SELECT {end}(id) FROM old.events WHERE import = its.id), 0)" for end in ("min", "max"))
    new.execute(
        f"INSERT INTO withdrawals SELECT id, event, {time}, logged, undoes_import FROM {missing('withdrawals')}"
    )
    new.execute(f"INSERT INTO imports SELECT id, logged, NULL, {first} - 1, {last} FROM {missing('imports')}")
    new.execute(f"INSERT INTO alarms SELECT * FROM {missing('alarms')}")
    new.execute("INSERT OR REPLACE INTO state SELECT * FROM old.state")

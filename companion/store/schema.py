"""The log's format. docs/architecture.md describes it."""

import sqlite3

APPLICATION_ID = 0x476C436F


def _append_only(table: str) -> list[str]:
    return [
        f"CREATE TRIGGER {table}_no_{action.lower()} BEFORE {action} ON {table}"
        " BEGIN SELECT RAISE(ABORT, 'the log only appends'); END"
        for action in ("UPDATE", "DELETE")
    ]


MIGRATIONS: list[list[str]] = [
    [
        f"PRAGMA application_id = {APPLICATION_ID}",
        "CREATE TABLE imports (id INTEGER PRIMARY KEY, logged INTEGER NOT NULL)",
        """CREATE TABLE events (
            id INTEGER PRIMARY KEY, time INTEGER NOT NULL, kind TEXT NOT NULL, value REAL NOT NULL,
            source TEXT NOT NULL, flag TEXT NOT NULL, note TEXT NOT NULL, key TEXT,
            import INTEGER REFERENCES imports)""",
        "CREATE INDEX events_by_time ON events (time)",
        "CREATE INDEX events_by_kind ON events (kind, time)",
        "CREATE INDEX events_by_key ON events (key) WHERE key IS NOT NULL",
        "CREATE INDEX events_by_import ON events (import) WHERE import IS NOT NULL",
        """CREATE TABLE withdrawals (
            id INTEGER PRIMARY KEY, event INTEGER NOT NULL UNIQUE REFERENCES events, logged INTEGER NOT NULL,
            undoes_import INTEGER NOT NULL)""",
        """CREATE TABLE alarms (
            id INTEGER PRIMARY KEY, time INTEGER NOT NULL, alarm TEXT NOT NULL, state TEXT NOT NULL,
            message TEXT NOT NULL, loudness INTEGER NOT NULL)""",
        "CREATE TABLE state (name TEXT PRIMARY KEY, json TEXT NOT NULL)",
        *(trigger for table in ("events", "withdrawals", "imports", "alarms") for trigger in _append_only(table)),
    ],
]
"""Item n takes a log from version n to n + 1. A released item never changes: add one, and a stored log to the tests."""

VERSION = len(MIGRATIONS)


def version_of(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def migrate(database: sqlite3.Connection) -> None:
    """Inside a transaction."""
    for statements in MIGRATIONS[version_of(database) :]:
        for statement in statements:
            database.execute(statement)
    database.execute(f"PRAGMA user_version = {VERSION}")

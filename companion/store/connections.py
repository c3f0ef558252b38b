"""Opening and sharing connections to a log."""

import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from companion.store.errors import LogDamaged, LogError, is_busy, translated
from companion.store.migration import format1
from companion.store.tables import schema

PATIENCE = 30.0
"""Seconds that a write waits for another process's."""


class Pool(NamedTuple):
    uri: str
    idle: list[sqlite3.Connection]

    @contextmanager
    def borrowed(self) -> Iterator[sqlite3.Connection]:
        try:
            connection = self.idle.pop()
        except IndexError:
            connection = connect(self.uri)
        try:
            yield connection
        finally:
            self.idle.append(connection)

    def close(self) -> None:
        with suppress(IndexError):
            while True:
                self.idle.pop().close()


def connect(uri: str) -> sqlite3.Connection:
    connection = sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False, timeout=PATIENCE)
    try:
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA fullfsync = ON")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def empty_log() -> Pool:
    """In memory, to stand in for one that cannot be opened."""
    pool = Pool(f"file:{uuid.uuid4().hex}?mode=memory&cache=shared", [])
    with pool.borrowed() as connection:
        schema.create(connection)
    return pool


@contextmanager
def open_format_1(path: Path, uri: str) -> Iterator[sqlite3.Connection | None]:
    """A snapshot of the log if it has that format. It is closed after each use, as a migration waits for that."""
    with closing(_connect_even_if_full(path, uri)) as connection:
        connection.executescript("PRAGMA temp_store = MEMORY; BEGIN")
        if outdated := schema.version_of(connection) == 1:
            format1.add_views(connection)
        yield connection if outdated else None


def _connect_even_if_full(path: Path, uri: str) -> sqlite3.Connection:
    """Without room for the write-ahead files nobody can write, so the log may be read as a file that never changes."""
    try:
        return connect(uri)
    except sqlite3.OperationalError as error:
        ahead = Path(f"{path}-wal")
        if is_busy(error) or (ahead.exists() and ahead.stat().st_size):
            raise
        return connect(f"{path.as_uri()}?immutable=1")


def checked_version(path: Path, uri: str) -> int:
    """The format of a log that this release can read; 0 for an empty file."""
    with translated(path), closing(connect(uri)) as connection:
        connection.execute("BEGIN")
        version = schema.version_of(connection)
        ours = connection.execute("PRAGMA application_id").fetchone()[0] == schema.APPLICATION_ID
        if version > schema.VERSION:
            raise LogError(
                f"{path} has format {version}, from a newer Glucose Companion than this one, which reads"
                f" format {schema.VERSION}. It was left untouched: update the app."
            )
        if connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] and not ours:
            raise LogDamaged(f"{path} is not a Glucose Companion log.")
    return version

"""The log's SQLite file, for any thread."""

import errno
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from companion.store.changes import mark_of
from companion.store.connections import PATIENCE, Pool, checked_version, connect, empty_log, open_format_1
from companion.store.errors import LogDamaged, LogError, LogOutdated, LogRefused, translated
from companion.store.folder import make_private
from companion.store.migration import format1
from companion.store.tables import schema

__all__ = ["FILE_NAME", "Database", "LogDamaged", "LogError"]

FILE_NAME = "log.sqlite"
_CONVERTING = "The log is being converted to a new format."


class Database:
    """Where the folder cannot be written, what is there is opened for reading, and each write tries it anew."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.unwritable = ""
        self.outdated = ""
        """While the log has format 1, why nothing can be written."""
        readable = self._check_version()
        try:
            self._pool = self._prepared()
        except LogRefused as error:
            self._pool, self.unwritable = Pool(readable, []) if readable else empty_log(), str(error)

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """With the view `records`, whatever the format."""
        with translated(self.path):
            if self.outdated:
                with open_format_1(self.path, self._pool.uri) as connection:
                    if connection:
                        yield connection
                        return
                self.outdated = ""
            with self._pool.borrowed() as connection:
                yield connection

    @contextmanager
    def snapshot(self) -> Iterator[sqlite3.Connection]:
        """For several queries that must see the same log."""
        with self.reading() as connection:
            if not connection.in_transaction:
                connection.execute("BEGIN")
            try:
                yield connection
            finally:
                connection.rollback()

    @contextmanager
    def writing(self, patience: float = PATIENCE) -> Iterator[sqlite3.Connection]:
        self.make_writable()
        with self.reading() as connection, self.transaction(connection, patience):
            yield connection

    @contextmanager
    def writing_format_1(self) -> Iterator[sqlite3.Connection | None]:
        """None unless the log has that format."""
        self.make_writable()
        if not self.outdated:
            yield None
            return
        with translated(self.path), closing(connect(self._pool.uri)) as connection, _transaction(connection, PATIENCE):
            if outdated := schema.version_of(connection) == 1:
                format1.add_views(connection)
            yield connection if outdated else None

    @contextmanager
    def transaction(self, connection: sqlite3.Connection, patience: float = PATIENCE) -> Iterator[None]:
        """All or nothing, and on disk when it ends."""
        if self.unwritable:
            raise LogError(self.unwritable)
        if connection.in_transaction:  # As only one that reads format 1 is.
            raise LogOutdated(self.outdated or _CONVERTING)
        if not (self.path.exists() and os.path.samestat(self.path.stat(), self._file)):
            raise LogError(f"The log {self.path} was moved or deleted while in use. Put it back, or restart the app.")
        with _transaction(connection, patience):
            yield

    def make_writable(self) -> None:
        if self.unwritable:
            self._check_version()
            old, self._pool, self.unwritable = self._pool, self._prepared(), ""
            old.close()
            self.close()  # Opened beside a read-only connection, it shares that one's read-only index.

    def still_outdated(self) -> bool:
        """Another program may have migrated it."""
        with self.reading():
            return bool(self.outdated)

    def close(self) -> None:
        self._pool.close()

    def _check_version(self) -> str:
        """Returns a URI that reads the log without touching it; empty if there is no log.

        `immutable` creates nothing beside the log, so it works on a full disk, but it misses a write-ahead file.
        """
        with translated(self.path):
            if not self.path.is_file():
                return ""
        if Path(f"{self.path}-wal").exists():
            with suppress(LogRefused):
                return self._checked(f"{self.path.as_uri()}?mode=ro")
        return self._checked(f"{self.path.as_uri()}?immutable=1")

    def _checked(self, uri: str) -> str:
        version = checked_version(self.path, uri)
        self.outdated = (self.outdated or _CONVERTING) if version == 1 else ""
        return uri if version else ""

    def _prepared(self) -> Pool:
        pool = Pool(f"{self.path.as_uri()}?mode=rw", [])
        try:
            self._make_file()
            with translated(self.path), pool.borrowed() as connection:
                connection.execute(f"PRAGMA page_size = {schema.PAGE_SIZE}")  # It affects only an empty file.
                connection.execute("PRAGMA journal_mode = WAL")
                if not schema.version_of(connection):
                    with _transaction(connection, PATIENCE):
                        if not schema.version_of(connection):
                            schema.create(connection)
                if outdated := schema.version_of(connection) == 1:
                    format1.add_views(connection)
                mark_of(connection)  # Damage to what every launch reads is found now, when a backup can step in.
                for table in ("events", "alarms", "state"):
                    connection.execute(f"SELECT * FROM {table} LIMIT 1").fetchone()
        except LogError:
            pool.close()
            raise
        if outdated:
            self.outdated = self.outdated or _CONVERTING
            pool.close()
        return pool

    def _make_file(self) -> None:
        with translated(self.path):
            make_private(self.path.parent)
            with suppress(FileExistsError):
                os.close(os.open(self.path, os.O_CREAT | os.O_EXCL, 0o600))
            self._file = self.path.stat()
            if not os.access(self.path, os.W_OK):  # SQLite would open it for reading, and stay so.
                raise OSError(errno.EACCES, "it is read-only")
        with suppress(OSError):
            self.path.chmod(self._file.st_mode & 0o700)


@contextmanager
def _transaction(connection: sqlite3.Connection, patience: float) -> Iterator[None]:
    connection.execute(f"PRAGMA busy_timeout = {int(patience * 1000)}")
    connection.execute("BEGIN IMMEDIATE")
    try:
        yield
        connection.execute("COMMIT")
    finally:
        if connection.in_transaction:
            connection.execute("ROLLBACK")

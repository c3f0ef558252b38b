"""Connections to the log's SQLite file, for any thread."""

import os
import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from companion.errors import UserError
from companion.store import schema
from companion.store.folder import make_private

PATIENCE = 30.0
"""Seconds that a write waits for another process's."""


class LogError(UserError):
    """The log could not be read or written."""


class LogBusy(LogError):
    pass


class LogDamaged(LogError):
    pass


class Database:
    """Where the folder cannot be written, what is there is opened for reading, and every write fails with the cause."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.unwritable = ""
        self._idle: list[sqlite3.Connection] = []
        self._uri = f"{path.as_uri()}?mode=rw"
        self._check_version()
        try:
            self._prepare()
        except (LogDamaged, LogBusy):
            self.close()
            raise
        except (LogError, OSError) as error:
            self.close()
            self._open_for_reading()
            self.unwritable = str(error if isinstance(error, LogError) else self._failure(error))

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        with self._translated():
            try:
                connection = self._idle.pop()
            except IndexError:
                connection = self._connect(self._uri)
            try:
                yield connection
            finally:
                self._idle.append(connection)

    @contextmanager
    def writing(self, patience: float = PATIENCE) -> Iterator[sqlite3.Connection]:
        with self.reading() as connection, self.transaction(connection, patience):
            yield connection

    @contextmanager
    def transaction(self, connection: sqlite3.Connection, patience: float = PATIENCE) -> Iterator[None]:
        """All or nothing, and on disk when it ends."""
        if self.unwritable:
            raise LogError(self.unwritable)
        connection.execute(f"PRAGMA busy_timeout = {int(patience * 1000)}")
        connection.execute("BEGIN IMMEDIATE")
        try:
            yield
            connection.execute("COMMIT")
        finally:
            if connection.in_transaction:
                connection.execute("ROLLBACK")

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    @staticmethod
    def _connect(uri: str) -> sqlite3.Connection:
        connection = sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False, timeout=PATIENCE)
        try:
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute("PRAGMA fullfsync = ON")
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    def _untouching_uri(self) -> str:
        """Without a write-ahead file, `immutable` reads the log and creates nothing beside it."""
        return f"{self.path.as_uri()}?{'mode=ro' if Path(f'{self.path}-wal').exists() else 'immutable=1'}"

    def _check_version(self) -> None:
        if not self.path.is_file():
            return
        with self._translated(), closing(self._connect(self._untouching_uri())) as connection:
            version = schema.version_of(connection)
            ours = connection.execute("PRAGMA application_id").fetchone()[0] == schema.APPLICATION_ID
            if version > schema.VERSION:
                raise LogError(
                    f"{self.path} has format {version}, from a newer Glucose Companion than this one, which reads"
                    f" format {schema.VERSION}. It was left untouched: update the app."
                )
            if connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] and not ours:
                raise LogDamaged(f"{self.path} is not a Glucose Companion log.")

    def _prepare(self) -> None:
        make_private(self.path.parent)
        with suppress(FileExistsError):
            os.close(os.open(self.path, os.O_CREAT | os.O_EXCL, 0o600))
        with suppress(OSError):
            self.path.chmod(self.path.stat().st_mode & 0o700)
        with self.reading() as connection:
            connection.execute("PRAGMA journal_mode = WAL")
            if schema.version_of(connection) < schema.VERSION:
                with self.transaction(connection):
                    schema.migrate(connection)
            for table in ("events", "withdrawals", "alarms", "state"):
                connection.execute(f"SELECT max(rowid) FROM {table}").fetchone()

    def _open_for_reading(self) -> None:
        self._uri = self._untouching_uri()
        with suppress(LogError), self.reading() as connection:
            if schema.version_of(connection) == schema.VERSION:
                return
        self.close()
        self._uri = f"file:{uuid.uuid4().hex}?mode=memory&cache=shared"
        with self.writing() as connection:
            schema.migrate(connection)

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            raise self._failure(error) from error

    def _failure(self, error: Exception) -> LogError:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            return LogDamaged(f"The log {self.path} is damaged: {error}.")
        if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            return LogBusy(f"The log {self.path} is busy with another program. Try again in a moment.")
        cause = getattr(error, "strerror", None) or error
        return LogError(f"The log {self.path} cannot be used: {cause}. Check free space and the folder's permissions.")

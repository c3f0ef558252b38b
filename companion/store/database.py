"""Connections to the log's SQLite file, for any thread."""

import errno
import os
import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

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
    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause} Quit Glucose Companion, then run: companion backup --restore latest")
        self.cause = cause


class _Refused(LogError):
    """By the disk: the log itself may be sound."""


class _Pool(NamedTuple):
    uri: str
    idle: list[sqlite3.Connection]

    def close(self) -> None:
        with suppress(IndexError):
            while True:
                self.idle.pop().close()


class Database:
    """Where the folder cannot be written, what is there is opened for reading, and each write tries it anew."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.unwritable = ""
        readable = self._check_version()
        try:
            self._pool = self._prepared()
        except _Refused as error:
            self._pool, self.unwritable = _Pool(readable, []) if readable else self._stand_in(), str(error)

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        with self._borrowed(self._pool) as connection:
            yield connection

    @contextmanager
    def writing(self, patience: float = PATIENCE) -> Iterator[sqlite3.Connection]:
        if self.unwritable:
            self._check_version()
            old, self._pool, self.unwritable = self._pool, self._prepared(), ""
            old.close()
            self.close()  # Opened beside a read-only connection, it shares that one's read-only index.
        with self.reading() as connection, self.transaction(connection, patience):
            yield connection

    @contextmanager
    def transaction(self, connection: sqlite3.Connection, patience: float = PATIENCE) -> Iterator[None]:
        """All or nothing, and on disk when it ends."""
        if self.unwritable:
            raise LogError(self.unwritable)
        if not (self.path.exists() and os.path.samestat(self.path.stat(), self._file)):
            raise LogError(f"The log {self.path} was moved or deleted while in use. Put it back, or restart the app.")
        with _transaction(connection, patience):
            yield

    def close(self) -> None:
        self._pool.close()

    @contextmanager
    def _borrowed(self, pool: _Pool) -> Iterator[sqlite3.Connection]:
        with self._translated():
            try:
                connection = pool.idle.pop()
            except IndexError:
                connection = self._connect(pool.uri)
            try:
                yield connection
            finally:
                pool.idle.append(connection)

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

    def _check_version(self) -> str:
        """Returns a URI that reads the log without touching it; empty if there is no log of this version.

        `immutable` creates nothing beside the log, so it works on a full disk, but it misses a write-ahead file.
        """
        with self._translated():
            if not self.path.is_file():
                return ""
        if Path(f"{self.path}-wal").exists():
            with suppress(_Refused):
                return self._checked(f"{self.path.as_uri()}?mode=ro")
        return self._checked(f"{self.path.as_uri()}?immutable=1")

    def _checked(self, uri: str) -> str:
        with self._translated(), closing(self._connect(uri)) as connection:
            version = schema.version_of(connection)
            ours = connection.execute("PRAGMA application_id").fetchone()[0] == schema.APPLICATION_ID
            if version > schema.VERSION:
                raise LogError(
                    f"{self.path} has format {version}, from a newer Glucose Companion than this one, which reads"
                    f" format {schema.VERSION}. It was left untouched: update the app."
                )
            if connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] and not ours:
                raise LogDamaged(f"{self.path} is not a Glucose Companion log.")
        return uri if version == schema.VERSION else ""

    def _prepared(self) -> _Pool:
        pool = _Pool(f"{self.path.as_uri()}?mode=rw", [])
        try:
            self._make_file()
            with self._borrowed(pool) as connection:
                connection.execute("PRAGMA journal_mode = WAL")
                if schema.version_of(connection) < schema.VERSION:
                    with _transaction(connection, PATIENCE):
                        schema.migrate(connection)
                for table in ("events", "withdrawals", "alarms", "state"):
                    connection.execute(f"SELECT max(rowid) FROM {table}").fetchone()
        except LogError:
            pool.close()
            raise
        return pool

    def _make_file(self) -> None:
        with self._translated():
            make_private(self.path.parent)
            with suppress(FileExistsError):
                os.close(os.open(self.path, os.O_CREAT | os.O_EXCL, 0o600))
            self._file = self.path.stat()
            if not os.access(self.path, os.W_OK):  # SQLite would open it for reading, and stay so.
                raise OSError(errno.EACCES, "it is read-only")
        with suppress(OSError):
            self.path.chmod(self._file.st_mode & 0o700)

    def _stand_in(self) -> _Pool:
        """An empty log in memory."""
        pool = _Pool(f"file:{uuid.uuid4().hex}?mode=memory&cache=shared", [])
        with self._borrowed(pool) as connection:
            schema.migrate(connection)
        return pool

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DatabaseError, OSError) as error:
            raise self._failure(error) from error

    def _failure(self, error: Exception) -> LogError:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            return LogDamaged(f"The log {self.path} is damaged: {error}.")
        if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            return LogBusy(f"The log {self.path} is busy with another program. Try again in a moment.")
        cause = getattr(error, "strerror", None) or error
        return _Refused(f"The log {self.path} cannot be used: {cause}. Check free space and the folder's permissions.")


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

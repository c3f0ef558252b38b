"""Why the log cannot be used, in words for the user."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from companion.errors import UserError


class LogError(UserError):
    """The log could not be read or written."""


class LogBusy(LogError):
    pass


class LogOutdated(LogError):
    """It cannot be written until it has been migrated."""


class LogDamaged(LogError):
    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.cause} Quit Glucose Companion, then run: companion backup --restore latest"


class LogRefused(LogError):
    """By the disk: the log itself may be sound."""


def is_busy(error: Exception) -> bool:
    return _code(error) in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)


@contextmanager
def translated(path: Path) -> Iterator[None]:
    """Turns the errors of SQLite and the system into a `LogError`."""
    try:
        yield
    except (sqlite3.DatabaseError, OSError) as error:
        if _code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            raise LogDamaged(f"The log {path} is damaged: {error}.") from error
        if is_busy(error):
            raise LogBusy(f"The log {path} is busy with another program. Try again in a moment.") from error
        cause = getattr(error, "strerror", None) or error
        cure = "Check free space and the folder's permissions."
        raise LogRefused(f"The log {path} cannot be used: {cause}. {cure}") from error


def _code(error: Exception) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF

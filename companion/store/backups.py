"""Rotating, checked backups of the log, and putting one back."""

import gzip
import os
import shutil
import sqlite3
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from companion.api import DAY
from companion.errors import UserError
from companion.store.database import Database
from companion.store.errors import LogDamaged, LogError, is_busy
from companion.store.folder import make_private, refuse_network_folder, replacing, set_aside, stamp
from companion.store.tables import schema

_DAILY, _WEEKLY = 3, 4
_KEPT = "-format1-"


def list_backups(folder: Path) -> list[Path]:
    """The newest first."""
    return sorted((folder / "backups").glob("log-*.sqlite.gz"), reverse=True)


def backup_due(folder: Path) -> bool:
    return not any(abs(time.time() - path.stat().st_mtime) < DAY for path in list_backups(folder))


def make_backup(database: Database) -> Path:
    """Older backups go only after the new one has been checked, so damage never pushes out a sound copy."""
    if database.unwritable:
        raise LogError(database.unwritable)  # What was opened may be an empty stand-in.
    folder = database.path.parent
    make_private(folder / "backups")
    target = folder / "backups" / f"log-{stamp()}.sqlite.gz"
    with replacing(target) as part:
        pack(database, part)
    _rotate(folder)
    return target


def pack(database: Database, target: Path, progress: Callable[[float], None] = lambda _: None) -> None:
    """Write a checked, gzipped copy of the log."""
    copy = target.with_name(f"{target.name}.plain.part")
    try:
        copy.touch(0o600)
        with database.reading() as connection, closing(sqlite3.connect(copy)) as duplicate:
            duplicate.execute("PRAGMA synchronous = OFF")
            connection.backup(duplicate)
        progress(0.1)
        if fault := _fault_in(copy):
            raise LogDamaged(f"The log {database.path} is damaged: {fault}.")
        target.touch(0o600)
        size = copy.stat().st_size
        with copy.open("rb") as plain, gzip.open(target, "wb", compresslevel=1) as packed:
            while chunk := plain.read(1 << 22):
                packed.write(chunk)
                progress(0.4 + 0.6 * plain.tell() / size)
    finally:
        copy.unlink(missing_ok=True)


@contextmanager
def kept_for_good(backup: Path, folder: Path, fingerprint: str, failed: Callable[[], bool]) -> Iterator[None]:
    """Move a copy of a format-1 log among the backups, where rotation leaves it. It goes again if its migration fails.

    It takes the place of a copy of the same log that a killed migration has left.
    """
    make_private(folder / "backups")
    twins = list((folder / "backups").glob(f"log-*{_KEPT}{fingerprint}.sqlite.gz"))
    target = twins[0] if twins else folder / "backups" / f"log-{stamp()}{_KEPT}{fingerprint}.sqlite.gz"
    with backup.open("r+b") as written:
        os.fsync(written.fileno())
    backup.replace(target)
    try:
        yield
    except BaseException:
        if not twins and failed():
            target.unlink()
        raise


def restore(path: Path, backup: Path) -> Path | None:
    """Put a backup in the place of the log at `path`. Returns where the log that was there has been set aside."""
    make_private(path.parent)
    with replacing(path) as part:
        try:
            with gzip.open(backup) as packed, part.open("wb") as plain:
                shutil.copyfileobj(packed, plain, 1 << 20)
            fault = _fault_in(part)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            fault = str(error)
        if fault:
            raise UserError(f"{backup} cannot be restored: {fault}.")
        return set_aside(path, "replaced")


def in_use(path: Path, patience: float = 0.2) -> bool:
    """Whether another program has the log open."""
    refuse_network_folder(path.parent)
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=rw", uri=True, timeout=patience)) as connection:
            connection.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
    except sqlite3.DatabaseError as error:
        return is_busy(error)
    return False


def recover(path: Path) -> str:
    """Set aside what is left of the log, and restore the newest sound backup. Returns what to tell the user."""
    aside = set_aside(path, "damaged")
    kept = f"It was set aside, unchanged, as {aside.name}. " if aside else ""
    for backup in list_backups(path.parent):
        with suppress(UserError):
            restore(path, backup)
            return f"{kept}The backup {backup.name} took its place; what was logged after it is missing."
    return f"{kept}There was no sound backup, so the log starts empty and devices must be added again."


def _fault_in(path: Path) -> str:
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)) as connection:
            if connection.execute("PRAGMA application_id").fetchone()[0] != schema.APPLICATION_ID:
                return "it is not a Glucose Companion log"
            if schema.version_of(connection) > schema.VERSION:
                return "it is from a newer version of the app"
            verdict = str(connection.execute("PRAGMA quick_check(1)").fetchone()[0])
    except sqlite3.DatabaseError as error:
        return str(error)
    return "" if verdict == "ok" else " ".join(verdict.split())


def _rotate(folder: Path) -> None:
    """Keeps the newest few, and before them the first of each of a few weeks."""
    backups = [path for path in list_backups(folder) if _KEPT not in path.name]
    by_week = {path.stat().st_mtime // (7 * DAY): path for path in backups[_DAILY:]}
    for path in set(backups[_DAILY:]) - set(list(by_week.values())[:_WEEKLY]):
        path.unlink()
    for part in (folder / "backups").glob(".*.part"):
        if time.time() - part.stat().st_mtime > DAY:
            part.unlink()

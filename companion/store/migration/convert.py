"""Taking a log from format 1 to format 2, all or nothing.

The new log is built in a folder of its own, while the old one can still be read and added to. One SQLite transaction
then puts its pages in the place of the old ones, so no file is renamed under a program that has it open.
"""

import os
import shutil
import sqlite3
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from companion.store import backups
from companion.store.changes import mark_of, stamp_of
from companion.store.connections import connect
from companion.store.database import Database
from companion.store.errors import LogBusy, LogDamaged, LogError, is_busy
from companion.store.folder import make_private
from companion.store.migration import format1
from companion.store.tables import schema

Progress = Callable[[float], None]

WORKSHOP = ".migration"
_ROOM = 1.3
"""The free space that it needs, as a multiple of the old log's size."""
_TRIES = 20
_IN_USE = "another program has it open, probably an older Glucose Companion. Quit that"


class _Overtaken(Exception):
    """Something was written to the old log after it had been copied."""


def migrate(database: Database, progress: Progress, *, wait: bool = True) -> None:
    """`progress` may raise to cancel. That, like any failure, leaves the old log as it was."""
    if not database.still_outdated():
        return
    try:
        database.make_writable()
        while database.still_outdated():
            with _workshop(database.path.parent) as workshop:
                if workshop and database.still_outdated():
                    _convert(database, workshop, progress)
            if not workshop:
                if not wait:
                    return
                progress(0.0)
                time.sleep(0.1)
    except (LogError, OSError, sqlite3.Error) as error:
        if not database.still_outdated():
            return
        cause = str(getattr(error, "strerror", None) or error).rstrip(".")
        database.outdated = (
            f"The log {database.path} could not be converted to the new format: {cause}."
            " It is unchanged, and converting it will be tried again."
        )
        raise LogError(database.outdated) from error


def clear_leftovers(database: Database) -> None:
    """Of a migration that was killed just as it had succeeded."""
    if not database.unwritable and (database.path.parent / WORKSHOP).exists():
        with suppress(OSError, sqlite3.Error), _workshop(database.path.parent):
            pass


@contextmanager
def _workshop(folder: Path) -> Iterator[Path | None]:
    """An empty folder, removed afterwards. None if another program is working in it."""
    workshop = folder / WORKSHOP
    make_private(workshop)
    try:
        lock = _locked(workshop / "lock")
    except sqlite3.Error as error:
        if is_busy(error) or not workshop.exists():
            yield None
            return
        shutil.rmtree(workshop, ignore_errors=True)
        raise

    def empty() -> None:
        for path in set(workshop.glob("*")) - {workshop / "lock"}:
            with suppress(OSError):
                path.unlink()

    try:
        empty()
        yield workshop
    finally:
        empty()
        with suppress(OSError):
            (workshop / "lock").unlink()
        lock.close()
        with suppress(OSError):  # Windows deletes only what is closed, and not what the next program has opened.
            if os.name == "nt":
                (workshop / "lock").unlink()
            workshop.rmdir()


def _locked(path: Path) -> sqlite3.Connection:
    """SQLite's lock works alike on every system, and ends with the process that holds it."""
    lock = sqlite3.connect(path, timeout=0, isolation_level=None)
    try:
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.Error:
        lock.close()
        raise
    return lock


def _convert(database: Database, workshop: Path, progress: Progress) -> None:
    path, name = database.path, uuid.uuid4().hex
    progress(0.0)
    if (lacking := path.stat().st_size * _ROOM - shutil.disk_usage(workshop).free) > 0:
        raise LogError(f"the disk is too full. Free {lacking / 1e6 + 1:,.0f} MB on it")
    _wait_until_alone(path, 1.0, lambda: progress(0.0))
    with database.reading() as old:
        fingerprint, page_size = stamp_of(old, mark_of(old)), old.execute("PRAGMA page_size").fetchone()[0]
    with closing(connect(f"{path.as_uri()}?mode=rw")):  # It spares each brief reader making the write-ahead files.
        backups.pack(database, backup := workshop / f"{name}.gz", lambda share: progress(0.35 * share))
    with closing(sqlite3.connect((workshop / name).as_uri(), uri=True, isolation_level=None)) as new:
        new.executescript(
            f"PRAGMA page_size = {page_size}; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;"
            " PRAGMA temp_store = MEMORY"
        )
        schema.create(new)
        with _attached(new, path):
            format1.copy_events(new, lambda share: progress(0.35 + 0.55 * share))
        with backups.kept_for_good(backup, path.parent, fingerprint[:8], database.still_outdated):
            _take_over(new, path, lambda share: progress(0.9 + 0.1 * share))


def _take_over(new: sqlite3.Connection, path: Path, progress: Progress) -> None:
    for _ in range(_TRIES):
        _wait_until_alone(path, 10.0, lambda: progress(0.0))
        with suppress(_Overtaken), _shrinking(path) as target:
            _catch_up_and_replace(new, target, path, progress)
            return
    raise LogBusy(_IN_USE)


def _catch_up_and_replace(new: sqlite3.Connection, target: sqlite3.Connection, path: Path, progress: Progress) -> None:
    deadline = time.monotonic() + 60
    with closing(connect(f"{path.as_uri()}?mode=rw")) as watcher:
        copied = watcher.execute("PRAGMA data_version").fetchone()
        if schema.version_of(watcher) != 1:
            return
        with _attached(new, path):
            new.execute("BEGIN")
            format1.copy_events(new, lambda _: None)
            format1.copy_the_rest(new)
            _check_count(new)
            new.execute("COMMIT")

        def after_step(status: int, remaining: int, total: int) -> None:
            """From its first step the copy holds the write lock, so what is unchanged then stays so."""
            if status == sqlite3.SQLITE_DONE:
                return
            if watcher.execute("PRAGMA data_version").fetchone() != copied:
                raise _Overtaken
            if status != sqlite3.SQLITE_OK and time.monotonic() > deadline:
                raise LogBusy(_IN_USE)
            progress(1 - remaining / total if total else 0.0)

        pages = new.execute("PRAGMA page_count").fetchone()[0]
        new.backup(target, pages=min(pages // 2, 4096), progress=after_step)


def _check_count(new: sqlite3.Connection) -> None:
    had, has = new.execute("SELECT (SELECT count(*) FROM old.events), (SELECT count(*) FROM main.events)").fetchone()
    if had != has:
        raise LogDamaged(f"only {has:,} of its {had:,} events could be copied.")


@contextmanager
def _attached(new: sqlite3.Connection, path: Path) -> Iterator[None]:
    new.execute("ATTACH ? AS old", (f"{path.as_uri()}?mode=ro",))
    yield
    new.execute("DETACH old")


def _wait_until_alone(path: Path, patience: float, waiting: Callable[[], None]) -> None:
    """An older release keeps the log open, and could save nothing in the new one. This one opens it only briefly."""
    deadline = time.monotonic() + patience
    while backups.in_use(path, patience=0):
        if time.monotonic() > deadline:
            raise LogBusy(_IN_USE)
        waiting()
        time.sleep(0.013)


@contextmanager
def _shrinking(path: Path) -> Iterator[sqlite3.Connection]:
    """Afterwards the old pages and the write-ahead file are given back. Closing would too, but shuts out readers."""
    with closing(connect(f"{path.as_uri()}?mode=rw")) as connection:
        try:
            yield connection
        finally:
            with suppress(sqlite3.Error):
                connection.executescript("PRAGMA busy_timeout = 2000; PRAGMA wal_checkpoint(TRUNCATE)")

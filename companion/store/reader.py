"""The log as the estimation process sees it."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from companion.store.changes import Changes, Mark
from companion.store.connections import Pool, checked_version, connect, empty_log, open_format_1
from companion.store.database import FILE_NAME
from companion.store.errors import LogError, translated
from companion.store.history import StoredHistory
from companion.store.tables import schema
from companion.store.unsaved import MergedHistory, Unsaved


class LogReader(MergedHistory):
    """It never creates, migrates or recovers a log. While there is none to open, the history is empty."""

    def __init__(self, folder: Path) -> None:
        super().__init__(StoredHistory(self._reading))
        self._path = folder.absolute() / FILE_NAME
        self._pool: Pool | None = None

    @property
    def unsaved(self) -> Unsaved:
        """What the app holds only in memory. It is merged into the history, but is no part of `changes` or `stamp`."""
        return self._unsaved

    @unsaved.setter
    def unsaved(self, snapshot: Unsaved) -> None:
        self._unsaved = snapshot

    def mark(self) -> Mark:
        return self._stored.mark()

    def changes(self, since: Mark) -> Changes:
        return self._stored.changes(since)

    def stamp(self, mark: Mark) -> str:
        return self._stored.stamp(mark)

    def close(self) -> None:
        if self._pool:
            self._pool.close()
        self._pool = None

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        with translated(self._path), ExitStack() as stack:
            yield stack.enter_context(self._pool.borrowed()) if self._pool else self._open(stack)

    def _open(self, stack: ExitStack) -> sqlite3.Connection:
        """Only a log of the present format, opened in the ordinary way, is kept open."""
        ordinary = f"{self._path.as_uri()}?mode=ro"
        for uri in (ordinary, f"{self._path.as_uri()}?immutable=1"):  # The second works on a full disk.
            with suppress(LogError):
                version = checked_version(self._path, uri)
                if not version:
                    break
                if version < schema.VERSION and (connection := stack.enter_context(open_format_1(self._path, uri))):
                    return connection
                if uri != ordinary:
                    return stack.enter_context(closing(connect(uri)))
                self._pool = Pool(uri, [])
                return stack.enter_context(self._pool.borrowed())
        return stack.enter_context(stack.enter_context(closing(empty_log())).borrowed())

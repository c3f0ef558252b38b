"""Migrating the log beside a live run, and trying again until it works."""

import threading
import time
from collections.abc import Callable

from companion.store.log import Log

_FIRST_REST, _LONGEST_REST = 5.0, 300.0


class _Stopped(Exception):
    pass


class BackgroundMigration:
    """The work is done inside SQLite and zlib, which leave Python's lock to the other threads."""

    def __init__(self, log: Log, done: Callable[[], None]) -> None:
        self.progress: float | None = 0.0 if log.database.outdated else None
        """The share that is done; None unless it is under way."""
        self.failure = ""
        """Why the last try failed, until one succeeds."""
        self._log, self._done, self._stopping = log, done, threading.Event()
        self._thread = threading.Thread(target=self._run, name="migration", daemon=True)

    def start(self) -> None:
        if self.progress is not None:
            self._thread.start()

    def stop(self, patience: float = 0.0) -> None:
        """A migration that does not end within this time is given up, and starts anew at the next launch."""
        deadline = time.monotonic() + patience
        while self.progress is not None and time.monotonic() < deadline:
            time.sleep(0.05)
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def _run(self) -> None:
        rest = _FIRST_REST
        while not self._try() and not self._stopping.wait(rest):
            rest = min(2 * rest, _LONGEST_REST)

    def _try(self) -> bool:
        try:
            self._log.migrate(self._report)
            self._done()
            self.failure = ""
        except _Stopped:
            return False
        except Exception as error:  # Whatever it is, the user must hear that nothing is being saved.
            self.failure = str(error) or repr(error)
        finally:
            self.progress = None
        return not self.failure

    def _report(self, share: float) -> None:
        if self._stopping.is_set():
            raise _Stopped
        self.progress = share

"""Requests that run side by side, so that a slow one holds up no other, and what went wrong with them."""

import threading
import time
from collections.abc import Callable

from companion.errors import UserError

_SLOW = 4.0


class Outage(UserError):
    """The server is out of reach or busy, rather than refusing."""


class Attempts:
    """Only one request of each name runs at a time. `done` is called after each, on its thread."""

    def __init__(self, done: Callable[[], None]) -> None:
        self._done = done
        self._running: dict[str, tuple[threading.Thread, float]] = {}
        self._failures: dict[str, tuple[UserError, float]] = {}
        """With the time of the next try."""

    @property
    def slow(self) -> bool:
        return any(time.monotonic() - began > _SLOW for _, began in self._running.copy().values())

    @property
    def errors(self) -> dict[str, UserError]:
        return {name: error for name, (error, _) in self._failures.copy().items()}

    def start(self, name: str, request: Callable[[], None], retry: float) -> None:
        """Does nothing while it runs, and for `retry` seconds after it has failed."""
        if name in self._running or (name in self._failures and time.monotonic() < self._failures[name][1]):
            return
        thread = threading.Thread(target=self._run, args=(name, request, retry), name="phone request", daemon=True)
        self._running[name] = thread, time.monotonic()
        thread.start()

    def forget(self, mended: Callable[[str, UserError], bool]) -> None:
        for name, (error, _) in self._failures.copy().items():
            if mended(name, error):
                self._failures.pop(name, None)

    def wait(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        for thread, _ in self._running.copy().values():
            thread.join(max(0.0, deadline - time.monotonic()))

    def _run(self, name: str, request: Callable[[], None], retry: float) -> None:
        try:
            request()
            self._failures.pop(name, None)
        except Exception as error:  # Only its type is shown, since its text could hold the address.
            shown = error if isinstance(error, UserError) else UserError(f"Sending failed ({type(error).__name__}).")
            self._failures[name] = shown, time.monotonic() + retry
        del self._running[name]
        self._done()

"""A thread that works when it is nudged."""

import math
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress

from companion.errors import UserError


def print_error(error: Exception) -> None:
    """For a fault that is got over. A terminal that has gone must not make it a worse one."""
    with suppress(OSError):
        traceback.print_exception(error)


class Worker:
    """Nudges that arrive while it works lead to one more round. An error never ends it: `problem` says what it was."""

    def __init__(
        self, name: str, work: Callable[[], None], done: Callable[[], None], every: float | None = None
    ) -> None:
        self.problem = ""
        self._name, self._work, self._done, self._every = name, work, done, every
        self._last: Callable[[], None] = lambda: None
        self._condition = threading.Condition()
        self._due, self._working, self.stopping = math.inf, False, False
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def nudge(self, within: float = 0.0) -> None:
        """The round begins after so many seconds, unless another nudge is more pressing."""
        with self._condition:
            self._due = min(self._due, time.monotonic() + within)
            self._condition.notify_all()

    @property
    def idle(self) -> bool:
        return self._due == math.inf and not self._working

    def wait_idle(self, timeout: float) -> bool:
        with self._condition:
            return self._condition.wait_for(lambda: self.idle, timeout)

    def stop(self, timeout: float = 2.0, last: Callable[[], None] = lambda: None) -> bool:
        """`last` is done on its thread. Returns whether it has ended."""
        self._last, self.stopping = last, True
        self.nudge()
        if self._thread.is_alive():
            self._thread.join(timeout)
        return not self._thread.is_alive()

    def _run(self) -> None:
        while True:
            with self._condition:
                unbidden = time.monotonic() + (self._every or math.inf)
                while (left := min(self._due, unbidden) - time.monotonic()) > 0:
                    self._condition.wait(None if left == math.inf else left)
                if self.stopping:
                    break
                self._working, self._due = True, math.inf
            self._round()
            with self._condition:
                self._working = False
                self._condition.notify_all()
        self._last()

    def _round(self) -> None:
        try:
            self._work()
            self.problem = ""
        except Exception as error:
            problem = str(error) if isinstance(error, UserError) else f"The {self._name} failed: {error!r}."
            if problem != self.problem and not isinstance(error, UserError):
                print_error(error)
            self.problem = problem
        try:
            self._done()
        except Exception as error:
            print_error(error)

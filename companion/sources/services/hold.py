"""When a service may next be asked. It outlasts a restart, so that restarting again and again locks no account."""

import asyncio
import math
import time
from contextlib import suppress

from companion.api import MINUTE
from companion.errors import UserError
from companion.sources.device_feed import DeviceFeed
from companion.sources.problems import Problem
from companion.sources.services.http import Wait

_BETWEEN_LOGINS = (MINUTE, 2 * MINUTE, 4 * MINUTE, 5 * MINUTE)
"""After each login in a row that led to no reading. For all we know, the service counted it as a failure."""
_TRYING = "The last login led to no readings. It will be tried again shortly."


class Hold:
    """Kept in the log, where another process that follows the same account sees it too.

    A hold belongs to one adding of the service: following it again is the act of the user's that ends it.
    """

    def __init__(self, feed: DeviceFeed) -> None:
        self._feed, self._name = feed, f"hold:{feed.device.state_name}"
        self._state: dict[str, object] = {}
        self._ends = -math.inf
        """On the monotonic clock, so that a jump of the computer's shortens no wait."""
        self.problem, self._logins = Problem(), 0

    async def remaining(self) -> float:
        stored = {}
        with suppress(UserError):  # A log that cannot be read must not stop the readings.
            stored = await asyncio.to_thread(self._feed.sink.recall, self._name)
        if stored != self._state and stored.get("added") == self._feed.device.added:
            self._state, self._logins = stored, stored["logins"]
            length = math.inf if stored["length"] is None else stored["length"]
            left = min(length, stored["since"] + length - self._feed.clock())
            if time.monotonic() + left > self._ends:
                self._ends, self.problem = time.monotonic() + left, Problem(*stored["problem"])
        return max(0.0, self._ends - time.monotonic())

    async def obey(self, wait: Wait) -> None:
        await self._set(wait.seconds, wait.problem)

    async def before_login(self) -> None:
        """The wait is kept before the login is tried, in case the app ends meanwhile. A first try is forgiven then."""
        self._logins += 1
        seconds = _BETWEEN_LOGINS[min(self._logins, len(_BETWEEN_LOGINS)) - 1]
        await self._set(seconds, Problem(_TRYING), lasting=self._logins > 1)

    async def login_never_left(self) -> None:
        self._logins -= 1
        await self._set(0.0, Problem())

    async def lift(self) -> None:
        """The service has given its readings."""
        if self._logins or self.problem.text:
            self._logins = 0
            await self._set(0.0, Problem())

    async def _set(self, seconds: float, problem: Problem, *, lasting: bool = True) -> None:
        seconds *= self._feed.pace.poll / MINUTE
        self._ends, self.problem = time.monotonic() + seconds, problem
        self._state = {
            "added": self._feed.device.added,
            "since": self._feed.clock(),
            "length": None if math.isinf(seconds) else seconds * lasting,
            "problem": list(problem),
            "logins": self._logins,
        }
        await asyncio.shield(asyncio.to_thread(self._feed.sink.remember, self._name, self._state))

"""Where the time comes from. Everything live is handed a clock, so a demo or a test can run faster than real time."""

import time
from collections.abc import Callable

Clock = Callable[[], float]
"""Returns the present, in seconds since 1970-01-01 UTC."""


class FastClock:
    """Runs from `start` at `speed` times real time."""

    def __init__(self, start: float, speed: float) -> None:
        self._start, self._speed, self._began = start, speed, time.monotonic()

    def __call__(self) -> float:
        return self._start + (time.monotonic() - self._began) * self._speed


class SetClock:
    """Stands still until `now` is assigned."""

    def __init__(self, now: float) -> None:
        self.now = now

    def __call__(self) -> float:
        return self.now

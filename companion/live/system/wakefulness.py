"""Keeping the computer awake while a sensor is live, and catching up with a sleep or a journey."""

import math
import sys
import time
from contextlib import ExitStack
from datetime import datetime

from companion.api import HOUR, MINUTE
from companion.live.session import Session
from companion.live.worker import Worker
from companion.zones import reload_zone

_LOOK_EVERY = 5.0
_SLEPT = 30.0
"""Seconds by which a look must be late to count as a sleep."""
_LIVE_FOR = 3 * HOUR
"""After a sensor's last reading. It outlasts the warm-up of the next one."""
_NOW_AND_THEN = 5 * MINUTE
_SLEEP_SHOWN_FOR = HOUR
_NOT_AWAKE = (
    "The computer could not be kept awake, and no alarm sounds while it sleeps. Switch off automatic sleep in the "
    "system's power settings."
)


def running_time() -> float:
    """Seconds that count on through a sleep, and that setting the clock does not change."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return time.monotonic()


class Wakefulness:
    """All of it is done on one thread, as wakepy requires, and none of it before the first look."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._worker = Worker("watch for sleep", self.look, self._report, every=_LOOK_EVERY)
        self._awake: ExitStack | None = None
        self._looked = self._zone_read = running_time()
        self._failed = self._woke = -math.inf
        self._slept = self._slept_from = 0.0

    def start(self) -> None:
        self._worker.start()

    def stop(self) -> None:
        self._worker.stop(last=self._let_sleep)

    def look(self) -> None:
        now, before = running_time(), self._looked
        self._looked = now
        if now - before > _LOOK_EVERY + _SLEPT:
            self._tell_of_sleep(before, now)
        elif now - self._woke > _SLEEP_SHOWN_FOR:
            self._session.notice("sleep", "")
        self._stay_awake(now)
        if now == self._woke or now - self._zone_read >= _NOW_AND_THEN:
            self._zone_read = now
            if not self._session.preferences.timezone and reload_zone():
                self._session.prefer(self._session.preferences)

    def _tell_of_sleep(self, before: float, now: float) -> None:
        """A sleeping laptop may stir for moments, so sleeps that follow closely are told as one."""
        if before - self._woke > _NOW_AND_THEN:
            self._slept, self._slept_from = 0.0, before
        self._slept, self._woke = self._slept + now - before, now
        until, zone = self._session.clock(), self._session.preferences.zone()
        start, end = (datetime.fromtimestamp(its, zone) for its in (until - (now - self._slept_from), until))
        pattern = "%H:%M" if start.date() == end.date() else "%a %H:%M"
        hours, minutes = divmod(round(self._slept / MINUTE), 60)
        length, span = f"{hours} h " * bool(hours) + f"{minutes} min", f"{start:{pattern}} and {end:{pattern}}"
        self._session.notice("sleep", f"The computer slept: alarms were off for {length}, between {span}.")

    def _stay_awake(self, now: float) -> None:
        if not (self._session.preferences.keep_awake and self._sensor_is_live()):
            self._let_sleep()
            self._failed = -math.inf
            self._session.notice("awake", "")
        elif self._awake is None and now - self._failed >= _NOW_AND_THEN:
            self._awake, self._failed = _keep_running(), now
            self._session.notice("awake", "" if self._awake else _NOT_AWAKE)

    def _sensor_is_live(self) -> bool:
        state = self._session.state()
        readings = (device.last_reading for device in state.devices if device.is_sensor)
        return any(time is not None and state.now - time < _LIVE_FOR for time in readings)

    def _let_sleep(self) -> None:
        awake, self._awake = self._awake, None
        if awake:
            awake.close()

    def _report(self) -> None:
        self._session.notice("wakefulness", self._worker.problem)


def _keep_running() -> ExitStack | None:
    """Stops only the sleep that comes from idleness, until it is closed. Nothing if the system would not."""
    from wakepy import keep

    with ExitStack() as entered:
        return entered.pop_all() if entered.enter_context(keep.running(on_fail="pass")).active else None
    return None

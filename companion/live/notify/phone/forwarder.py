"""The phone's place in a live run."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from companion.alarms.alarms import AlarmChange
from companion.live.notify.phone.settings import PhoneSettings, load_settings
from companion.live.notify.phone.subscription import LONGEST_GOODBYE, Subscription
from companion.live.session import Session
from companion.live.worker import Worker
from companion.store.errors import LogError

PREFIX = "Phone: "
"""Begins each of its notices."""
_LOOK_EVERY = 2.0


class Forwarder:
    """Pass `announce` the alarms' changes. It follows the settings in the log, whichever program changes them."""

    def __init__(self, session: Session, snooze: Callable[[str], None]) -> None:
        self._session, self._snooze = session, snooze
        self._soundings: dict[str, AlarmChange] = {}
        self._subscription: Subscription | None = None
        self._worker = Worker("phone", self._look, self._report, every=_LOOK_EVERY)

    def start(self) -> None:
        self._worker.start()
        self._worker.nudge()

    def stop(self) -> None:
        self._worker.stop()
        if self._subscription:
            self._subscription.end(quitting=True).wait(LONGEST_GOODBYE)

    def announce(self, changes: Sequence[AlarmChange]) -> None:
        """It never waits."""
        for change in changes:
            if change.loudness:
                self._soundings[change.alarm] = change
            elif change.state == "cleared":
                self._soundings.pop(change.alarm, None)
                if subscription := self._subscription:
                    subscription.forget(change.alarm)
        self._worker.nudge()

    def _look(self) -> None:
        with suppress(LogError):  # The phone matters all the more while the log cannot be read.
            self._follow(load_settings(self._session))
        if self._subscription:
            self._subscription.attend(self._soundings)

    def _follow(self, settings: PhoneSettings) -> None:
        old = self._subscription
        if old and old.settings.secret_name == settings.secret_name:
            old.settings = settings
            return
        self._subscription = None
        if old and old.settings.server != settings.server:
            old.end(quitting=False)
        if settings.server:
            self._subscription = Subscription(settings, self._session, self._snooze, self._worker.nudge)

    def _report(self) -> None:
        problem = self._worker.problem or (self._subscription.problem() if self._subscription else "")
        self._session.notice("phone", problem and PREFIX + problem)

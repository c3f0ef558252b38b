"""Sound and desktop notification, for every kind of alarm alike."""

import threading
from collections.abc import Callable, Sequence

from companion.alarms.alarms import AlarmChange
from companion.alarms.kinds import KINDS, URGENT_LOW
from companion.alarms.settings import AlarmSettings
from companion.live.notify.desktop import notify_desktop
from companion.live.notify.sound import play, sound_problem
from companion.live.worker import Worker

Notify = Callable[[str, str], None]
"""Shows a title and a text as a desktop notification, without waiting."""

_CHECK_EVERY = 300.0
_SERIOUSNESS = {kind: place for place, kind in enumerate(KINDS)}


class Announcer:
    """Pass `announce` the alarms' changes. `warn` is told why sound cannot play, and an empty text once it can."""

    def __init__(
        self, settings: Callable[[], AlarmSettings], warn: Callable[[str], None], notify: Notify = notify_desktop
    ) -> None:
        self.notify = notify
        self._settings, self._warn = settings, warn
        self._hushed, self._lock = threading.Event(), threading.Lock()
        self._waiting: dict[str, tuple[str, int]] = {}
        self._playing = self._failure = self._warning = ""
        self._watching = False
        self._worker = Worker("sound", self._play, self._report, every=_CHECK_EVERY)

    def start(self, *, watch: bool = True) -> None:
        """`watch` warns ahead of any alarm; without it, only a sound that fails does."""
        self._watching = watch
        self._worker.start()
        self._worker.nudge()

    def stop(self) -> None:
        self._hushed.set()
        self._worker.stop()

    def announce(self, changes: Sequence[AlarmChange]) -> None:
        for change in changes:
            if change.loudness:
                loudness = change.loudness + (change.alarm == URGENT_LOW)
                self._sound(change.alarm, self._settings().sound(change.alarm), loudness)
                self.notify(KINDS[change.alarm].title, change.message)
            elif change.state == "cleared":
                self.hush(change.alarm)

    def test(self, kind: str, sound: str) -> None:
        self._sound(kind, sound, 1 + (kind == URGENT_LOW))
        self.notify(f"Test: {KINDS[kind].title}", "This is only a test.")

    def hush(self, kind: str) -> None:
        with self._lock:
            self._waiting.pop(kind, None)
            if self._playing == kind:
                self._hushed.set()

    def _sound(self, kind: str, sound: str, loudness: int) -> None:
        with self._lock:
            self._waiting[kind] = sound, loudness
            if self._playing and _SERIOUSNESS[kind] < _SERIOUSNESS[self._playing]:
                self._hushed.set()
        self._worker.nudge()

    def _play(self) -> None:
        while not self._worker.stopping:
            with self._lock:
                self._playing = min(self._waiting, key=_SERIOUSNESS.__getitem__, default="")
                if not self._playing:
                    return
                sound, loudness = self._waiting.pop(self._playing)
                self._hushed.clear()
            failure = play(sound, loudness, self._hushed)
            self._failure = "" if self._watching and failure == sound_problem() else failure

    def _report(self) -> None:
        cause = self._worker.problem or self._failure or (sound_problem() if self._watching else "")
        warning = cause and f"Alarms cannot be heard: {cause}."
        if warning != self._warning:
            self._warning = warning
            self._warn(warning)

"""One excursion needs one snooze, unless it gets worse."""

from collections.abc import Collection

from companion.alarms.kinds import EXCURSIONS, WORSE
from companion.api import MINUTE

_OVER_AFTER = 30 * MINUTE
_WARNINGS = ("low_soon", "falling_fast", "high_soon", "rising_fast")


class Excursions:
    """Which stages the user has snoozed. An excursion is over once none of its stages has been up for half an hour."""

    def __init__(self) -> None:
        self._heeded: dict[str, float] = {}
        self._up: Collection[str] = ()

    def heed(self, kind: str, now: float) -> None:
        self._heeded[kind] = now

    def forget(self, kind: str) -> None:
        self._heeded.pop(kind, None)

    def follow(self, up: Collection[str], now: float) -> None:
        going_on = {kind for stages in EXCURSIONS if not {*self._up}.isdisjoint(stages) for kind in stages}
        latest = {kind: now if kind in going_on else time for kind, time in self._heeded.items()}
        self._heeded = {kind: time for kind, time in latest.items() if 0 <= now - time <= _OVER_AFTER}
        self._up = up

    def is_no_news(self, kind: str) -> bool:
        """Whether a warning that has just been raised only repeats what the user knows. A low or a high never does.

        Nor is the fall back from a high news. If it heads for a low, `low_soon` says so.
        """
        known = (kind, *WORSE.get(kind, ()), *(["high"] if kind == "falling_fast" else []))
        return kind in _WARNINGS and not self._heeded.keys().isdisjoint(known)

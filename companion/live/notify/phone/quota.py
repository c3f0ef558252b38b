"""Sharing out the 250 messages a day that ntfy.sh allows, so that an urgent low finds some left.

Renewing the notice of silence takes 72. The others are counted over the last 24 hours, whenever the server's day ends.
"""

import threading
from contextlib import suppress

from companion.alarms.kinds import URGENT_LOW
from companion.api import DAY, MINUTE
from companion.sources.sink import Memory
from companion.store.errors import LogError

_NAME = "phone-sent"
_OTHER_REPEATS, _OTHERS, _LOWS, _URGENT_REPEATS = 70, 105, 120, 150
"""The count at which each stops."""
_SPARING_REPEAT = 15 * MINUTE
_counting = threading.Lock()


def sent_today(memory: Memory, now: float) -> list[float]:
    """A log that cannot be read holds back no alarm."""
    with suppress(LogError):
        return [time for time in memory.recall(_NAME).get("times", []) if abs(now - time) < DAY]
    return []


def count_message(memory: Memory, now: float) -> None:
    with _counting, suppress(LogError):
        memory.remember(_NAME, {"times": [*sent_today(memory, now), round(now)]})


def may_send(kind: str, count: int, since_last: float | None) -> bool:
    """`since_last` is the seconds since the phone last heard of this alarm; nothing if it has not yet."""
    if kind == URGENT_LOW:
        return count < _URGENT_REPEATS or since_last is None or since_last >= _SPARING_REPEAT
    first, repeats = (_LOWS, _OTHERS) if kind == "low" else (_OTHERS, _OTHER_REPEATS)
    return count < (first if since_last is None else repeats)


def shortage(count: int) -> str:
    """What the phone goes without at this count."""
    for limit, rule in (
        (_URGENT_REPEATS, "only urgent lows are sent, once in 15 minutes"),
        (_LOWS, "only urgent lows are sent"),
        (_OTHERS, "only lows are sent, and only urgent ones repeat"),
        (_OTHER_REPEATS, "only lows repeat"),
    ):
        if count >= limit:
            return f"The day's messages are running out, so {rule}."
    return ""

"""A web service's own time, so that a wrong clock in this computer misdates none of its readings."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import NamedTuple

from companion.api import DAY, HOUR, MINUTE, Event
from companion.readings.clock import AHEAD, LOOKS_FRESH, dated_ahead, offset_of
from companion.sources.device_feed import DeviceFeed
from companion.sources.problems import Problem


class StatedTime(NamedTuple):
    """The time that a reply gave. It was true at some moment from `asked` to `answered`, on the computer's clock."""

    time: float
    asked: float
    answered: float


def stated_time(headers: Mapping[str, str], asked: float, answered: float) -> StatedTime | None:
    """Nothing for a missing or garbled `Date`. `Age` is the seconds for which a cache has held the reply."""
    try:
        date = parsedate_to_datetime(headers.get("date", ""))
        time = date.replace(tzinfo=date.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None
    age = headers.get("age", "").strip()
    return StatedTime(time + (int(age) if re.fullmatch("[0-9]{1,9}", age) else 0), asked, answered)


class ServiceClock:
    """Keeps in the feed's state `offset`, the seconds by which the service's clock is ahead of the computer's."""

    def __init__(self, feed: DeviceFeed) -> None:
        self._feed = feed

    @property
    def offset(self) -> float:
        return float(self._feed.state.get("offset", 0.0))

    def now(self) -> float:
        return self._feed.clock() + self.offset

    def set(self, stated: StatedTime | None, readings: Sequence[Event]) -> None:
        """From a reply with the newest readings. One that states no time is taken to agree with the last."""
        if stated:
            # A slow reply is no sign of a wrong clock: take the moment that best fits what is known.
            theirs, ours = stated.time, min(max(stated.time - self.offset, stated.asked), stated.answered)
        else:
            theirs, ours = self.now(), self._feed.clock()
        self._feed.state["offset"] = offset_of(theirs, _newest(readings, theirs, ours), ours, self.offset)
        self._feed.device_says(_difference(self.offset))


def _newest(readings: Sequence[Event], theirs: float, ours: float) -> float:
    """The date of the newest reading, passing over strays: one corrupt date must not discredit the service's clock."""
    ahead = dated_ahead(readings, theirs)
    current = [reading.time for reading in readings if reading not in ahead and reading.time > theirs - LOOKS_FRESH]
    possible = [reading.time for reading in readings if reading.time <= max(theirs, ours) + AHEAD]
    return max(current or possible, default=0.0)


def _difference(offset: float) -> Problem:
    if not offset:
        return Problem()
    size = abs(offset)
    unit, name = (DAY, "day") if size >= 2 * DAY else (HOUR, "hour") if size >= 2 * HOUR else (MINUTE, "minute")
    count, way = round(size / unit), "behind" if offset > 0 else "ahead of"
    return Problem(
        f"This computer's clock is about {count} {name}{'s' * (count != 1)} {way} the site's. "
        "Readings are timed by the site's. Correct the one that is wrong."
    )

"""Placing a device's own count of time on the computer's clock.

The anchor is the moment at which the count was zero. It is kept while the device's present count agrees with it, so
that readings stay evenly spaced, and moved when the computer's clock has jumped or the device's has drifted.
"""

from datetime import UTC, datetime
from typing import NamedTuple

from companion.sources.bluetooth.connection import Answer

EARLY = 2.0
"""How many seconds a reading may seem to lie in the future."""


class StartRange(NamedTuple):
    """Where the anchor can be."""

    earliest: float
    latest: float

    @classmethod
    def of(cls, answer: Answer, elapsed: float, slack: float) -> "StartRange":
        """From a device's answer that it has run for `elapsed` seconds, which may be up to `slack` too few."""
        return cls(min(answer.asked, answer.answered) - elapsed - slack, answer.answered - elapsed)

    def holds(self, anchor: float | None) -> bool:
        return anchor is not None and self.earliest <= anchor <= self.latest + EARLY

    def choose(self, *candidates: float | None) -> float:
        """The first candidate that fits, or else what the device's answer alone suggests."""
        fitting = (anchor for anchor in candidates if anchor is not None and self.holds(anchor))
        return next(fitting, float(round(self.latest)))


def from_local(shown: float) -> float | None:
    """The time at which a clock in the computer's zone shows this; nothing for a date that the system cannot place."""
    try:
        return datetime.fromtimestamp(shown, UTC).replace(tzinfo=None).timestamp()
    except (OverflowError, OSError, ValueError):
        return None


def is_current(time: float, now: float, slack: float) -> bool:
    """Whether a reading that has just come is placed about now. If not, the device must be asked for its time."""
    return now - slack <= time <= now + EARLY

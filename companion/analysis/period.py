"""Choosing the days of a log or a recording that are analysed."""

import math
from collections.abc import Collection, Sequence
from datetime import timedelta, tzinfo
from typing import NamedTuple

from companion.analysis.local_days import local_date, whole_days
from companion.api import Event
from companion.estimation.history import History

_RESOLUTION = 0.0005
"""Less than the log's millisecond."""


class Period(NamedTuple):
    start: float
    end: float
    """The first moment after it."""
    has_earlier: bool

    def events(self, history: History, kinds: Collection[str] | None = None) -> Sequence[Event]:
        return history.between(self.start - _RESOLUTION, self.end - _RESOLUTION, kinds)


def latest_period(history: History, kinds: Collection[str], zone: tzinfo, days: int | None, back: int = 0) -> Period:
    """That many calendar days up to the last event of these kinds, or `back` such periods earlier.

    Without `days` it is all of time.
    """
    span = history.span(kinds)
    if not (span and days):
        return Period(-math.inf, math.inf, has_earlier=False)
    start, end = whole_days(local_date(span[1], zone) - timedelta(days * back), days, zone)
    return Period(start, end, has_earlier=span[0] < start)

"""Choosing the days of a log or a recording that are analysed."""

import math
from collections.abc import Collection, Sequence
from datetime import date, timedelta, tzinfo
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
    earlier: date | None = None
    later: date | None = None
    """The last days of the nearest periods on either side that are not empty."""

    def events(self, history: History, kinds: Collection[str] | None = None) -> Sequence[Event]:
        return history.between(self.start - _RESOLUTION, self.end - _RESOLUTION, kinds)


def latest_period(
    history: History, kinds: Collection[str], zone: tzinfo, days: int | None, last: date | None = None
) -> Period:
    """That many calendar days up to the last event of these kinds, or up to an earlier day `last`.

    Without `days` it is all of time.
    """
    span = history.span(kinds)
    if not (span and days):
        return Period(-math.inf, math.inf)
    newest = local_date(span[1], zone)
    start, end = whole_days(min(last or newest, newest), days, zone)
    before = history.edge(-math.inf, start - _RESOLUTION, kinds, newest=True) if span[0] < start else None
    after = history.edge(end - _RESOLUTION, math.inf, kinds) if span[1] >= end else None
    earlier = None if before is None else local_date(before, zone)
    later = None if after is None else min(local_date(after, zone) + timedelta(days - 1), newest)
    return Period(start, end, earlier, later)

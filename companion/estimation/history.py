"""Where the monitor gets its events from."""

from bisect import bisect_right
from collections.abc import Collection, Iterable, Sequence
from operator import attrgetter
from typing import Protocol

from companion.api import Event

_TIME = attrgetter("time")


class History(Protocol):
    def between(self, after: float, until: float, kinds: Collection[str] | None = None) -> Sequence[Event]:
        """The events later than `after` and no later than `until`, in time order, without withdrawn ones."""

    def first_after(self, time: float) -> float | None:
        """The time of the next event."""

    def edge(
        self, after: float, until: float, kinds: Collection[str] | None = None, *, newest: bool = False
    ) -> float | None:
        """The time of the oldest or newest event that `between` would give."""

    def span(self, kinds: Collection[str] | None = None) -> tuple[float, float] | None:
        """The times of the first and the last event; nothing if there are none."""


class ListHistory:
    def __init__(self, events: Iterable[Event]) -> None:
        self.events = sorted(events, key=_TIME)

    def between(self, after: float, until: float, kinds: Collection[str] | None = None) -> Sequence[Event]:
        events = self.events[bisect_right(self.events, after, key=_TIME) : bisect_right(self.events, until, key=_TIME)]
        return events if kinds is None else [event for event in events if event.kind in kinds]

    def edge(
        self, after: float, until: float, kinds: Collection[str] | None = None, *, newest: bool = False
    ) -> float | None:
        events = self.between(after, until, kinds)
        return events[-1 if newest else 0].time if events else None

    def span(self, kinds: Collection[str] | None = None) -> tuple[float, float] | None:
        times = [event.time for event in self.events if kinds is None or event.kind in kinds]
        return (times[0], times[-1]) if times else None

    def first_after(self, time: float) -> float | None:
        index = bisect_right(self.events, time, key=_TIME)
        return self.events[index].time if index < len(self.events) else None

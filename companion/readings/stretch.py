"""Events with the armband's kept in columns. Those are 98 in 100, and an object for each would double the work."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import chain, repeat
from operator import attrgetter
from typing import NamedTuple

from companion.api import Event

_TIME = attrgetter("time")


class Samples(NamedTuple):
    """Readings of one armband kind from one source, in time order. There is at least one; none has a flag or note."""

    kind: str
    source: str
    times: list[float]
    values: list[float]

    def events(self) -> Iterator[Event]:
        return map(Event, self.times, repeat(self.kind), self.values, repeat(self.source))

    def part(self, start: int, end: int) -> "Samples":
        return Samples(self.kind, self.source, self.times[start:end], self.values[start:end])


class Stretch(NamedTuple):
    events: Sequence[Event]
    """In time order. The armband's may be among them too."""
    samples: Sequence[Samples] = ()

    def between(self, after: float, until: float) -> "Stretch":
        events = self.events[bisect_right(self.events, after, key=_TIME) : bisect_right(self.events, until, key=_TIME)]
        parts = (its.part(bisect_right(its.times, after), bisect_right(its.times, until)) for its in self.samples)
        return Stretch(events, [part for part in parts if part.times])

    def first_after(self, time: float) -> float | None:
        place = bisect_right(self.events, time, key=_TIME)
        times = [event.time for event in self.events[place : place + 1]]
        times += [its.times[bisect_right(its.times, time)] for its in self.samples if its.times[-1] > time]
        return min(times, default=None)

    def all_events(self) -> Sequence[Event]:
        if not self.samples:
            return self.events
        return sorted(chain(self.events, *map(Samples.events, self.samples)), key=_TIME)

    def outline(self) -> Sequence[Event]:
        """The events, with only the first and the last of each series of samples."""
        ends = [its.part(place, place + 1) for its in self.samples for place in {0, len(its.times) - 1}]
        return Stretch(self.events, ends).all_events()

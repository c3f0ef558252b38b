"""Where the monitor gets its events from."""

from collections.abc import Collection, Iterable, Sequence
from operator import attrgetter
from typing import Protocol

from companion.api import Event
from companion.readings.stretch import Samples, Stretch

_TIME = attrgetter("time")


class History(Protocol):
    def between(self, after: float, until: float, kinds: Collection[str] | None = None) -> Sequence[Event]:
        """The events later than `after` and no later than `until`, in time order, without withdrawn ones."""

    def stretch(self, after: float, until: float) -> Stretch:
        """The same, of all kinds, in the form that is quickest to go through."""

    def first_after(self, time: float) -> float | None:
        """The time of the next event."""

    def edge(
        self, after: float, until: float, kinds: Collection[str] | None = None, *, newest: bool = False
    ) -> float | None:
        """The time of the oldest or newest event that `between` would give."""

    def span(self, kinds: Collection[str] | None = None) -> tuple[float, float] | None:
        """The times of the first and the last event; nothing if there are none."""


class ListHistory:
    def __init__(self, events: Iterable[Event], samples: Sequence[Samples] = ()) -> None:
        """The history is both together."""
        self.events, self._samples = sorted(events, key=_TIME), samples

    @property
    def _whole(self) -> Stretch:
        return Stretch(self.events, self._samples)

    def between(self, after: float, until: float, kinds: Collection[str] | None = None) -> Sequence[Event]:
        events = self.stretch(after, until).all_events()
        return events if kinds is None else [event for event in events if event.kind in kinds]

    def stretch(self, after: float, until: float) -> Stretch:
        return self._whole.between(after, until)

    def edge(
        self, after: float, until: float, kinds: Collection[str] | None = None, *, newest: bool = False
    ) -> float | None:
        events = self.between(after, until, kinds)
        return events[-1 if newest else 0].time if events else None

    def span(self, kinds: Collection[str] | None = None) -> tuple[float, float] | None:
        times = [event.time for event in self._whole.outline() if kinds is None or event.kind in kinds]
        return (times[0], times[-1]) if times else None

    def first_after(self, time: float) -> float | None:
        return self._whole.first_after(time)

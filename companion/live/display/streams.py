"""Events for drawing, read from the history off the window's thread and only as far back as is looked at."""

import math
import threading
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from operator import attrgetter

from companion.api import ARMBAND_KINDS, DAY, HOUR, Event
from companion.estimation.history import History
from companion.kinds import ENTRY_KINDS
from companion.live.display.timeline import Columns
from companion.live.worker import Worker
from companion.readings.sensor_choice import SensorChoice

_STREAMS = ("glucose", *ARMBAND_KINDS)
_GIVES_WAY = 0.04
"""Seconds in which a new reading and its estimate are drawn first."""
_CHUNK = 4 * DAY
_LONGEST_REREAD = 2 * DAY


class Streams:
    def __init__(self, history: History, changed: Callable[[], None]) -> None:
        self.series: dict[str, Columns] = {}
        """Time and value of the kinds that are wanted, from one source at a time."""
        self.entries: list[Event] = []
        """All fingersticks, meals and notes."""
        self.spans: dict[str, tuple[float, float]] = {}
        """The first and last time of each kind of stream that there is."""
        self.worker = Worker("reading of the log", self._load, changed)
        self._history = history
        self._watched = False
        self._lock = threading.Lock()
        self._wanted: Collection[str] = ()
        self._wanted_since, self._dirty_from = math.inf, -math.inf
        self._unread_from = math.inf
        """What is dirty and being read. It outlasts a failed read, so that the logbook has no silent hole."""
        self._loaded_since: dict[str, float] = {}
        self._switches: defaultdict[str, list[tuple[float, str]]] = defaultdict(list)

    def want(self, kinds: Collection[str], since: float) -> None:
        if kinds != self._wanted or since < self._wanted_since:
            self._wanted, self._wanted_since = kinds, min(since - DAY, self._wanted_since)
            self.watch()

    def changed_from(self, time: float) -> None:
        with self._lock:
            self._dirty_from = min(self._dirty_from, time)
        if self._watched:
            self.worker.nudge(_GIVES_WAY)

    def watch(self) -> None:
        """Until this or `want` is called nothing is read, as suits a run without a window."""
        self._watched = True
        self.worker.nudge()

    def _load(self) -> None:
        with self._lock:
            dirty, self._dirty_from = self._dirty_from, math.inf
            self._unread_from = min(self._unread_from, dirty)
        if self._unread_from < math.inf:
            self._refresh(math.nextafter(self._unread_from, -math.inf))
            self._unread_from = math.inf
        kinds = [kind for kind in self._wanted if kind in self.spans]
        self.series = {kind: self.series.get(kind) or Columns(2) for kind in kinds}
        self._loaded_since = {kind: self._loaded_since.get(kind, math.inf) for kind in kinds}
        if [kind for kind in kinds if self._load_earlier(kind)]:
            self.worker.nudge()

    def _refresh(self, after: float) -> None:
        kept = self.entries[: bisect_right(self.entries, after, key=attrgetter("time"))]
        entries = [*kept, *self._history.between(after, math.inf, ENTRY_KINDS)]
        if entries != self.entries:
            self.entries = entries
        self.spans = self._spans(after)
        for kind, series in list(self.series.items()):
            if kind in self.spans and after > max(self._loaded_since[kind], self.spans[kind][1] - _LONGEST_REREAD):
                series.replace_after(after, self._points(kind, after, math.inf))
            elif kind not in self.spans or after < self.spans[kind][1]:
                self.series = {other: its for other, its in self.series.items() if other != kind}
                self._loaded_since[kind], self._switches[kind] = math.inf, []

    def _spans(self, after: float) -> dict[str, tuple[float, float]]:
        """Asking for each kind's is slow, so where only the last hour has changed they are brought up to date."""
        newest = self._history.edge(after, math.inf, newest=True)
        if after == -math.inf or (newest and newest - after > HOUR):
            return {kind: span for kind in _STREAMS if (span := self._history.span([kind]))}
        spans = {kind: span for kind, span in self.spans.items() if span[0] <= after}
        cut = {kind for kind, (_, last) in spans.items() if last > after}
        for event in self._history.between(after, math.inf, _STREAMS):
            spans[event.kind] = spans.get(event.kind, (event.time,))[0], event.time
            cut.discard(event.kind)
        return spans | {kind: span for kind in cut if (span := self._history.span([kind]))}

    def _load_earlier(self, kind: str) -> bool:
        """One more chunk, if it is wanted."""
        (first, last), until = self.spans[kind], self._loaded_since[kind]
        if until < first or until <= self._wanted_since:
            return False
        after = min(until, last) - _CHUNK
        self.series[kind].prepend(self._points(kind, after, until))
        self._loaded_since[kind] = after
        return True

    def _points(self, kind: str, after: float, until: float) -> Sequence[tuple[float, float]]:
        """Takes up the source that was being followed there, so that reading the end again switches to no other."""
        switches = self._switches[kind]
        earlier = [switch for switch in switches if switch[0] <= after]
        following = SensorChoice(earlier[-1][1] if earlier else "")
        following.sampling.last = after - HOUR if earlier else -math.inf
        points = []
        for event in self._history.between(after - HOUR, until, [kind]):
            if following.offer(event.source, event.time) and event.time > after:
                points.append((event.time, event.value))
                if not earlier or earlier[-1][1] != event.source:
                    earlier.append((event.time, event.source))
        self._switches[kind] = earlier + [switch for switch in switches if switch[0] > until]
        return points

"""Takes the armband's readings out of the stream of events, and hands them on in runs."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from operator import lt
from typing import NamedTuple

from companion.api import Event
from companion.estimation.plugins.guard import Pulse
from companion.kinds import ASSUMED_TIME
from companion.readings.clock import is_timed
from companion.readings.sensor_choice import SensorChoice
from companion.readings.stretch import Samples, Stretch

Run = tuple[str, list[float], list[float]]
"""A kind, and the times and values of its next readings."""


class Sorted(NamedTuple):
    events: list[Event]
    """Those that go through one by one."""
    runs: list[Run]
    ends: set[float]
    """The times of the first and the last reading, which may be nowhere among the events."""


class Tap:
    """Each call gives the readings since the last, up to the moment that the pipeline has reached and never beyond."""

    def __init__(self, runs: Sequence[Run], pulse: Pulse) -> None:
        self._runs, self._pulse, self._given = runs, pulse, [0] * len(runs)

    def __call__(self) -> Iterator[Run]:
        for place, (kind, times, values) in enumerate(self._runs):
            start = self._given[place]
            end = self._given[place] = bisect_right(times, self._pulse.time, start)
            if end > start:
                yield kind, times[start:end], values[start:end]


class Armband:
    """Of each kind, the readings of the device that is followed."""

    def __init__(self, kinds: Collection[str], *, one_by_one: bool) -> None:
        """`one_by_one` says that some plugin wants them as events."""
        self._kinds, self._one_by_one = kinds, one_by_one
        self._following: defaultdict[str, SensorChoice] = defaultdict(SensorChoice)

    def take(self, stretch: Stretch) -> Sorted:
        if not self._is_plain(stretch):
            return self._sort_out(stretch.all_events())
        for samples in stretch.samples:
            self._following[samples.kind].offer_all(samples.source, samples.times)
        runs = [(kind, times, values) for kind, _, times, values in stretch.samples]
        ends = sorted(its.times[end] for its in stretch.samples for end in (0, -1))
        return Sorted(list(filter(is_timed, stretch.events)), runs, {*ends[:1], *ends[-1:]})

    def _is_plain(self, stretch: Stretch) -> bool:
        """Whether every sample counts, so that none need be looked at."""
        alone = len({its.kind for its in stretch.samples}) == len(stretch.samples)
        mixed = self._one_by_one or any(event.kind in self._kinds for event in stretch.events)
        return alone and not mixed and all(map(self._is_followed, stretch.samples))

    def _is_followed(self, samples: Samples) -> bool:
        kind, source, times, _ = samples
        usable = kind in self._kinds and source != ASSUMED_TIME and all(map(lt, times, times[1:]))
        return usable and self._following[kind].would_follow(source, times[0])

    def _sort_out(self, events: Sequence[Event]) -> Sorted:
        left: list[Event] = []
        runs: dict[str, Run] = {kind: (kind, [], []) for kind in self._kinds}
        events = sorted(filter(is_timed, events))
        for event in events:
            time, kind, value, source, _, _ = event
            if kind not in runs:
                left.append(event)
            elif self._following[kind].offer(source, time):
                _, times, values = runs[kind]
                times.append(time)
                values.append(value)
                if self._one_by_one:
                    left.append(event)
        ends = {event.time for event in (*events[:1], *events[-1:])}
        return Sorted(left, [run for run in runs.values() if run[1]], ends)

"""Measured glucose as one series, in which each reading stands for the time that is nearest to it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from companion.analysis.arrays import Floats, Indices, Mask
from companion.api import MINUTE, Event

LONGEST_STEP = 20 * MINUTE
"""Readings further apart than this have a gap between them. It allows for a late reading of a 15-minute sensor."""

_USUAL_STEP = 5 * MINUTE
_PAST_RANGE = {"below": -1.0, "above": 1.0}


@dataclass(frozen=True)
class Trace:
    """Readings in time order. Each one stands for the time from its `start` to its `end`, and these never overlap."""

    time: Floats
    value: Floats
    past_range: Floats
    """-1 for a reading below the sensor's range, 1 for one above, else 0."""
    start: Floats
    end: Floats

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, chosen: slice | Mask | Indices) -> "Trace":
        return Trace(*(column[chosen] for column in self.columns))

    @property
    def columns(self) -> tuple[Floats, ...]:
        return self.time, self.value, self.past_range, self.start, self.end

    @cached_property
    def seconds(self) -> Floats:
        return self.end - self.start

    @cached_property
    def level(self) -> Floats:
        """What is compared with a threshold: whole mg/dL, and one further for a reading past the sensor's range.

        Rounding puts 3.9 and 10.0 mmol/L in range, as 70 and 180 mg/dL are.
        """
        return np.floor(self.value + 0.5) + self.past_range

    @cached_property
    def after_gap(self) -> Mask:
        """True for the first reading, and for the first one after each gap."""
        return self.start > np.concatenate([[-np.inf], self.end[:-1]])


def measured_trace(events: Iterable[Event]) -> Trace:
    """The `glucose` events. Where sensors overlap, the one that covers most time counts and others fill its gaps."""
    by_source: defaultdict[str, list[Event]] = defaultdict(list)
    for event in events:
        if event.kind == "glucose":
            by_source[event.source].append(event)
    traces = sorted(map(_one_sensor, by_source.values()), key=lambda trace: -trace.seconds.sum())
    if len(traces) < 2:
        return traces[0] if traces else Trace(*np.empty((5, 0)))
    starts, ends = np.array([-np.inf, np.inf]), np.array([-np.inf, np.inf])
    parts = []
    for trace in traces:
        part = _outside(trace, starts, ends)
        parts.append(part.columns)
        starts = np.sort(np.concatenate([starts, part.start[part.after_gap]]))
        ends = np.sort(np.concatenate([ends, part.end[np.roll(part.after_gap, -1)]]))
    merged = Trace(*(np.concatenate(column) for column in zip(*parts, strict=True)))
    return merged[np.argsort(merged.time, kind="stable")]


def _one_sensor(events: list[Event]) -> Trace:
    """Of two values for one moment the lower counts, as `readings.duplicates` has it."""
    time = np.fromiter((event.time for event in events), float, len(events))
    value = np.fromiter((event.value for event in events), float, len(events))
    past_range = np.fromiter((_PAST_RANGE.get(event.flag, 0.0) for event in events), float, len(events))
    order = np.lexsort((past_range, value, time))
    lowest = order[np.diff(time[order], prepend=-np.inf) > 0]
    return trace_of(time[lowest], value[lowest], past_range[lowest])


def trace_of(time: Floats, value: Floats, past_range: Floats) -> Trace:
    """From one series whose times rise."""
    steps = np.diff(time)
    joined = steps <= LONGEST_STEP
    reach = (float(np.median(steps[joined])) if joined.any() else _USUAL_STEP) / 2
    start, end = time - reach, time + reach
    start[1:][joined] = end[:-1][joined] = (time[:-1] + steps / 2)[joined]
    return Trace(time, value, past_range, start, end)


def _outside(trace: Trace, starts: Floats, ends: Floats) -> Trace:
    """What is left of a trace outside the stretches from `starts` to `ends`, which are in order."""
    following = np.searchsorted(starts, trace.time, side="right")
    start, end = np.maximum(trace.start, ends[following - 1]), np.minimum(trace.end, starts[following])
    # A reading that falls inside a stretch is dropped; its neighbour takes over the time that this leaves open.
    free = trace.time >= ends[following - 1]
    follows_dropped = ~np.roll(free, 1) & ~trace.after_gap
    precedes_dropped = np.roll(~free & ~trace.after_gap, -1)
    start = np.where(follows_dropped, np.maximum(np.roll(trace.start, 1), ends[following - 1]), start)
    end = np.where(precedes_dropped, np.minimum(np.roll(trace.end, -1), starts[following]), end)
    return Trace(trace.time, trace.value, trace.past_range, start, end)[free]

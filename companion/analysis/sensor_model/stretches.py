"""The parts of a recording that Lunn's sensor model can be fitted to, in the paper's mmol/L and minutes."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from companion.analysis.arrays import Floats, Indices
from companion.api import MG_PER_MMOL, MINUTE, Event
from companion.readings.clock import is_timed
from companion.simulation.sensor import CALIBRATION, PERIOD, REFERENCE

LONGEST_REFERENCE_GAP = 35.0
FEWEST_READINGS = 24


class Stretch(NamedTuple):
    """A sensor's readings while blood glucose was measured often. The model takes each for one individual."""

    times: Floats
    readings: Floats
    periods: Indices
    """Each reading's calibration period, counted from 0."""
    reference_times: Floats
    references: Floats


def main_series(events: Sequence[Event], *kinds: str) -> list[Event]:
    """The first of these kinds that there is, from the source that has most of it, with one event at each time."""
    for kind in kinds:
        if sources := Counter(event.source for event in events if event.kind == kind and is_timed(event)):
            source = sources.most_common(1)[0][0]
            return list(
                {event.time: event for event in events if (event.kind, event.source) == (kind, source)}.values()
            )
    return []


def _measured(series: Sequence[Event]) -> tuple[Floats, Floats]:
    kept = [(event.time / MINUTE, event.value / MG_PER_MMOL) for event in series if not event.flag and event.value > 0]
    times, values = np.array(kept).reshape(-1, 2).T
    return times, values


def find_stretches(events: Sequence[Event]) -> list[Stretch]:
    """Without `calibration` events, a period starts every six hours, as in the paper."""
    times, readings = _measured(main_series(events, "glucose"))
    reference_times, references = _measured(main_series(events, REFERENCE, "fingerstick"))
    calibrations = [event.time / MINUTE for event in events if event.kind == CALIBRATION]
    breaks = np.flatnonzero(np.diff(reference_times) > LONGEST_REFERENCE_GAP) + 1
    stretches = []
    for known_times, known in zip(np.split(reference_times, breaks), np.split(references, breaks), strict=True):
        inside = (known_times.min(initial=np.inf) <= times) & (times <= known_times.max(initial=-np.inf))
        if inside.sum() >= FEWEST_READINGS:
            within = times[inside]
            by_clock = (within - within[0]) // (PERIOD / MINUTE)
            periods = np.searchsorted(calibrations, within, side="right") if calibrations else by_clock
            counted = np.unique(periods, return_inverse=True)[1]
            stretches.append(Stretch(within, readings[inside], counted, known_times, known))
    return stretches

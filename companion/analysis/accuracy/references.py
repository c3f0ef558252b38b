"""What a recording offers to score estimators against, and what each plugin may see of it."""

from collections.abc import Mapping, Sequence
from datetime import tzinfo
from typing import Literal, NamedTuple

import numpy as np

from companion.analysis.accuracy import fingersticks
from companion.analysis.local_days import clock_hours, local_days
from companion.analysis.report.trace import measured_trace
from companion.api import DAY, Estimator, Event
from companion.kinds import MANUAL
from companion.readings.clock import is_timed

Against = Literal["fingersticks", "withheld_cgm", "cgm", "calibrated_signal"]

_SAMPLING_HOURS = (8, 12, 16, 20)
_SAMPLING_REACH = 10 / 60
_SCORED_HOURS = (8, 22)
_LEARNING = 3 * DAY


class References(NamedTuple):
    against: Against
    scored: list[Event]
    events: Sequence[Event]
    """All that an estimator may be given."""
    passed_over: Mapping[str, int] = {}
    """How many of the recording's fingersticks or readings are no references, by the reason."""


def find_references(events: Sequence[Event], zone: tzinfo) -> References:
    """The recording's fingersticks, or else its CGM. The events are in time order."""
    sticks = [event for event in events if event.kind == "fingerstick" and is_timed(event)]
    if not sticks:
        return _withhold_cgm(events, zone)
    scored, beyond = fingersticks.scored(sticks), sum(bool(its.flag) or its.value <= 0 for its in sticks)
    passed_over = {"past the meter's range": beyond, "repeats within 30 minutes": len(sticks) - len(scored) - beyond}
    return References("fingersticks", scored, events, passed_over)


def _withhold_cgm(events: Sequence[Event], zone: tzinfo) -> References:
    """The design of Rollins et al. 2014: four readings a day stand in for fingersticks, and the others are scored."""
    given = [event for event in events if event.kind != "glucose"]
    whole = measured_trace(events)
    trace = whole[(whole.past_range == 0) & (whole.value > 0)]
    if not len(trace):
        return References("withheld_cgm", [], given)
    hours, sampled = clock_hours(trace.time, zone), np.zeros(len(trace), bool)
    for day in local_days(trace.time, zone):
        for hour in _SAMPLING_HOURS:
            distance = np.abs(hours[day.part] - hour)
            sampled[day.part.start + distance.argmin()] |= distance.min() <= _SAMPLING_REACH
    learnt = trace.time[0] + min(_LEARNING, (trace.time[-1] - trace.time[0]) / 2)
    scored = ~sampled & (trace.time >= learnt) & (hours >= _SCORED_HOURS[0]) & (hours < _SCORED_HOURS[1])
    sticks, readings = (
        [Event(time, kind, value, MANUAL) for time, value in zip(part.time.tolist(), part.value.tolist(), strict=True)]
        for kind, part in (("fingerstick", trace[sampled]), ("glucose", trace[scored]))
    )
    passed_over = {
        "past the sensor's range": len(whole) - len(trace),
        "given as fingersticks": len(sticks),
        "in the days of learning": int((~sampled & (trace.time < learnt)).sum()),
        "at night": int((~sampled & (trace.time >= learnt) & ~scored).sum()),
    }
    return References("withheld_cgm", readings, sorted(given + sticks), passed_over)


def visible_to(plugin: type[Estimator], events: Sequence[Event], signal: str) -> Sequence[Event]:
    """The CGM's own glucose is a rival, so only an estimator that cannot do without it sees it."""
    if signal == "glucose" or "glucose" in plugin.needs:
        return events
    return [event for event in events if event.kind != "glucose"]

"""Which events are one measurement told twice."""

from companion.api import MINUTE, SENSOR_KINDS, Event

_RESENT_WITHIN = {"nightscout": 45.0, "xbridge": 4 * MINUTE}
"""Sources that give one reading again under another time: two uploaders to a site, or a bridge that was not heard."""
_SAME_TEST = 5 * MINUTE


def resent_within(event: Event) -> float:
    """The seconds within which the same value from the same source is the same reading."""
    if event.kind not in SENSOR_KINDS:
        return 0.0
    return next((seconds for source, seconds in _RESENT_WITHIN.items() if source in event.source), 0.0)


def is_resent(reading: Event, known: Event) -> bool:
    """Whether a device has merely sent a known reading again."""
    return reading[1:] == known[1:] and abs(reading.time - known.time) <= resent_within(reading)


def is_doubled(reading: Event, previous: Event) -> bool:
    """Whether a reading adds nothing to the one before it in its series.

    Of two values for one moment the lower counts, since it may be a low. Sorting events puts that one first.
    """
    return reading.time == previous.time or is_resent(reading, previous)


def is_same_test(fingerstick: Event, previous: Event) -> bool:
    """One test, both typed and sent by the meter, must not count as two that agree."""
    close = fingerstick.time - previous.time <= _SAME_TEST and abs(fingerstick.value - previous.value) <= 1
    return close and fingerstick.source != previous.source

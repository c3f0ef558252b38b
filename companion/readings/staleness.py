"""When a value is too old to be shown as current, and when too old to hold an alarm."""

from companion.api import MINUTE
from companion.readings.clock import AHEAD
from companion.readings.rows import FINGERSTICK, Row

FINGERSTICK_LASTS = 15 * MINUTE
_GRACE = 6 * MINUTE


def stale_after(interval: float) -> float:
    """The age at which a reading is no longer current: 7, 11 or 21 minutes for a 1-, 5- or 15-minute sensor."""
    return interval + _GRACE


def fresh_until(row: Row) -> float:
    return row.read_at + (FINGERSTICK_LASTS if row.signal == FINGERSTICK else stale_after(row.interval))


def is_stale(row: Row, now: float) -> bool:
    return not row.read_at - AHEAD <= now <= fresh_until(row)


def counts_until(row: Row, patience: float) -> float:
    """A sensor's value holds an alarm until `no_data` takes over: for `patience` seconds or two missed readings."""
    return row.read_at + max(patience, 2 * row.interval + MINUTE)

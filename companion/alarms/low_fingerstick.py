"""A low fingerstick is never played down, whatever an estimator makes of it."""

from companion.alarms.settings import Limits
from companion.estimation.outputs import Check
from companion.units import Unit

REPEAT_THE_LOW = "The fingerstick is low, and counts as a low. Once you have seen to that, test again."


def is_low(check: Check, limits: Limits, unit: Unit) -> bool:
    return limits.crossed("low", check.value, check.flag, unit)


def verdict_text(check: Check, limits: Limits, unit: Unit) -> str:
    """What to tell the user of what the estimator made of it."""
    return REPEAT_THE_LOW if check.verdict.repeat and is_low(check, limits, unit) else check.verdict.reason

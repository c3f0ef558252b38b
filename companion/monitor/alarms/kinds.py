"""The kinds of alarm."""

from typing import NamedTuple


class Kind(NamedTuple):
    title: str
    repeat_minutes: float
    snooze_minutes: int
    """How long acknowledging it silences it."""
    longest_snooze: int
    sound: str


KINDS = {
    "urgent_low": Kind("Urgent low", 1, 15, 30, "siren"),
    "low": Kind("Low", 2, 30, 60, "falling"),
    "no_data": Kind("No data", 5, 30, 480, "double"),
    "low_soon": Kind("Low soon", 5, 30, 120, "falling"),
    "high": Kind("High", 5, 120, 480, "rising"),
    "falling_fast": Kind("Falling fast", 5, 30, 120, "falling"),
    "device": Kind("Needs attention", 15, 120, 720, "double"),
    "high_soon": Kind("High soon", 15, 60, 240, "chime"),
    "rising_fast": Kind("Rising fast", 15, 60, 240, "chime"),
    "calibration_due": Kind("Fingerstick due", 30, 120, 720, "chime"),
}
"""By name, the most serious first."""

URGENT_LOW = "urgent_low"

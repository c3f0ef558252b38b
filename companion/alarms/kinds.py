"""The kinds of alarm."""

from typing import NamedTuple


class AlarmKind(NamedTuple):
    title: str
    repeat_minutes: float
    snooze_minutes: int
    """How long acknowledging it silences it."""
    longest_snooze: int
    sound: str


KINDS = {
    "urgent_low": AlarmKind("Urgent low", 1, 15, 30, "siren"),
    "low": AlarmKind("Low", 2, 30, 60, "falling"),
    "no_data": AlarmKind("No data", 5, 30, 480, "double"),
    "low_soon": AlarmKind("Low soon", 5, 30, 120, "falling"),
    "sensor_fault": AlarmKind("Check the sensor", 15, 120, 480, "double"),
    "high": AlarmKind("High", 5, 120, 480, "rising"),
    "falling_fast": AlarmKind("Falling fast", 5, 30, 120, "falling"),
    "device": AlarmKind("Needs attention", 15, 120, 720, "double"),
    "high_soon": AlarmKind("High soon", 15, 60, 240, "chime"),
    "rising_fast": AlarmKind("Rising fast", 15, 60, 240, "chime"),
    "calibration_due": AlarmKind("Fingerstick due", 30, 120, 720, "chime"),
}
"""By name, the most serious first."""

URGENT_LOW = "urgent_low"

EXCURSIONS = ((URGENT_LOW, "low", "low_soon", "falling_fast"), ("high", "high_soon", "rising_fast"))
WORSE = {kind: stages[:place] for stages in EXCURSIONS for place, kind in enumerate(stages)}
"""The worse stages of the same excursion. While one of them sounds or is snoozed, it speaks for this kind too."""
WORSE["calibration_due"] = (URGENT_LOW, "low")

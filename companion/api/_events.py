"""Everything that happens is an event."""

from typing import NamedTuple

SENSOR_KINDS = ("isig", "counts", "glucose")
"""What a sensor under the skin reports, rawest first."""

ARMBAND_KINDS = (
    "heart_rate",
    "energy",
    "steps",
    "accel_peaks",
    "accel_long",
    "accel_mad",
    "heat_flux",
    "skin_temp",
    "gsr",
)
"""What an armband reports. Each value describes the interval that ends at its time."""


class Event(NamedTuple):
    """One reading or entry. docs/files.md lists the kinds and their units."""

    time: float
    """Seconds since 1970-01-01 UTC."""
    kind: str
    value: float
    source: str = ""
    flag: str = ""
    """`below` or `above` for a reading past the device's range; `value` is then the end of the range."""
    note: str = ""


def meal_size(carbs: float) -> int:
    """Small (1), medium (2) or large (3), from grams of carbohydrate, by the rule of Rollins et al. 2014."""
    return 1 if carbs < 20 else 3 if carbs > 100 else 2

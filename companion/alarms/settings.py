"""What the user decides about alarms, and how a value stands against their limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, tzinfo

from companion.alarms.early_warnings import CHOICES, USUAL
from companion.alarms.kinds import KINDS, URGENT_LOW
from companion.errors import UserError
from companion.units import Unit

URGENT_LOW_RANGE = (45.0, 80.0)
"""Sensors stop at 40 mg/dL, so a lower limit would be a way to switch the alarm off."""
LOW_RANGE = (50.0, 130.0)
HIGH_RANGE = (120.0, 400.0)
NO_DATA_RANGE = (10, 120)
SILENT = "silent"
"""In the place of a sound: the alarm is only shown."""
_SILENT_AT_FIRST = ("rising_fast", "high_soon", "calibration_due")


@dataclass(frozen=True)
class Limits:
    """Thresholds in mg/dL."""

    urgent_low: float = 54.0
    low: float = 70.0
    high: float = 250.0
    off: tuple[str, ...] = ()
    """The kinds that are switched off."""

    def __post_init__(self) -> None:
        for title, value, (least, most) in (
            ("urgent low", self.urgent_low, URGENT_LOW_RANGE),
            ("low", self.low, LOW_RANGE),
            ("high", self.high, HIGH_RANGE),
        ):
            if not least - 1 <= value <= most + 1:
                raise UserError(f"The {title} limit must lie between {least:g} and {most:g} mg/dL.")
        if not self.urgent_low < self.low < self.high:
            raise UserError("The urgent low limit must be under the low limit, and that under the high limit.")

    def enabled(self, kind: str) -> bool:
        return kind == URGENT_LOW or kind not in self.off

    def crossed(self, kind: str, glucose: float, flag: str, unit: Unit, margin: float = 0.0) -> bool:
        """Whether the number as shown is past the limit of `urgent_low`, `low` or `high`, or within `margin` of it."""
        if kind == "high":
            return flag == "above" or (not flag and unit.shown(glucose) > unit.shown(self.high - margin))
        limit = self.urgent_low if kind == URGENT_LOW else self.low
        return flag == "below" or (not flag and unit.shown(glucose) < unit.shown(limit + margin))


@dataclass(frozen=True)
class AlarmSettings:
    unit: Unit = Unit.MGDL
    day: Limits = Limits()
    night: Limits | None = None
    """None keeps the day's limits all night."""
    night_from: float = 22.0
    night_until: float = 7.0
    no_data_minutes: float = 20.0
    sounds: Mapping[str, str] = field(default_factory=lambda: dict.fromkeys(_SILENT_AT_FIRST, SILENT))
    """Where they differ from each kind's own."""
    warnings: str = USUAL
    """How early `low_soon` is raised."""

    def __post_init__(self) -> None:
        least, most = NO_DATA_RANGE
        if not least <= self.no_data_minutes <= most:
            raise UserError(f"The no-data delay must lie between {least} and {most} minutes.")
        if not (0 <= self.night_from < 24 and 0 <= self.night_until < 24):
            raise UserError("The night must start and end at a time of day.")
        if self.warnings not in CHOICES:
            raise UserError(f"The warnings must be one of {', '.join(CHOICES)}, not {self.warnings!r}.")

    def is_night(self, time: float, zone: tzinfo) -> bool:
        local = datetime.fromtimestamp(time, zone)
        return (local.hour + local.minute / 60 - self.night_from) % 24 < (self.night_until - self.night_from) % 24

    def limits(self, time: float, zone: tzinfo) -> Limits:
        return self.night if self.night and self.is_night(time, zone) else self.day

    def audible(self, kind: str) -> bool:
        return kind == URGENT_LOW or self.sound(kind) != SILENT

    def sound(self, kind: str) -> str:
        return self.sounds.get(kind, KINDS[kind].sound)

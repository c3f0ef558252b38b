"""Glucose at one time, whether a device measured it or an estimator gave it."""

import math
from typing import NamedTuple

from companion.api import Estimate, Forecast, Status

SENSOR = "sensor"
"""The estimator that passes on a CGM's own reading."""
FINGERSTICK = "fingerstick"
"""In the place of estimator and signal, for a row that is a fingerstick."""

_SCALE = (20.0, 600.0)


def off_scale(glucose: float, flag: str) -> str:
    """`LOW` or `HIGH` for a value that is not shown as a number; otherwise empty."""
    flag = flag or ("below" if glucose < _SCALE[0] else "above" if glucose > _SCALE[1] else "")
    return {"below": "LOW", "above": "HIGH"}.get(flag, "")


class Trend(NamedTuple):
    rate: float
    """mg/dL a minute."""
    previous: float
    """The value `minutes` ago, against which the change is shown."""
    minutes: float


class Row(NamedTuple):
    """Glucose at one time, from events up to that time."""

    time: float
    estimator: str
    estimate: Estimate | None
    signal: str = ""
    """The kind of sensor reading behind it; empty for a virtual sensor."""
    source: str = ""
    read_at: float = 0.0
    """When that reading was taken, from which its age counts."""
    interval: float = 300.0
    """Seconds between that sensor's readings."""
    flag: str = ""
    trend: Trend | None = None
    forecast: Forecast | None = None
    """Its minutes count from `read_at`."""
    sudden: bool = False
    """Whether glucose has just dropped steeply from a level, as it does when the sensor is lain on."""
    scheduled: bool = True
    """False for the extra row that shows the effect of a fingerstick or meal at once; the CSV leaves those out."""
    others: tuple[tuple[str, Estimate], ...] = ()
    """The overlaid estimators at the same time."""
    followed: bool = True
    """False for a second raw sensor, which only the alarms hear."""
    doubt: str = ""
    """What `readings.health` holds against the sensor."""
    stands_in: bool = False
    """Whether it is a virtual sensor's that speaks only for want of a real one."""

    @property
    def glucose(self) -> float:
        return self.estimate.glucose if self.estimate else math.nan

    @property
    def status(self) -> Status:
        return self.estimate.status if self.estimate else "learning"

    @property
    def virtual(self) -> bool:
        return not self.signal

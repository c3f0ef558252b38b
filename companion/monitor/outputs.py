"""What the monitor gives out."""

from dataclasses import dataclass, field
from typing import NamedTuple

from companion.api import Estimate, Forecast, Status, Verdict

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

    @property
    def status(self) -> Status:
        return self.estimate.status if self.estimate else "learning"

    @property
    def virtual(self) -> bool:
        return not self.signal


class Check(NamedTuple):
    """A fingerstick against one estimator: what it predicted before seeing it, and what it said afterwards."""

    time: float
    value: float
    estimator: str
    before: Estimate | None
    after: Estimate | None
    verdict: Verdict
    shown: bool
    """Whether this was the estimator on display."""


class Fault(NamedTuple):
    """Why a plugin was set aside, from `time` on."""

    plugin: str
    time: float
    reason: str

    def __str__(self) -> str:
        return f"The plugin {self.plugin} was set aside: {self.reason}"


@dataclass
class Results:
    rows: list[Row] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)


def forecast_at(forecast: Forecast, minutes: float) -> tuple[float, float, float] | None:
    """Glucose, low and high that far ahead; nothing outside the path."""
    for index, ahead in enumerate(forecast.minutes):
        if ahead == minutes:
            return forecast.glucose[index], forecast.low[index], forecast.high[index]
        if ahead > minutes:
            if index == 0:
                return None
            share = (ahead - minutes) / (ahead - forecast.minutes[index - 1])
            glucose, low, high = (
                path[index] + share * (path[index - 1] - path[index])
                for path in (forecast.glucose, forecast.low, forecast.high)
            )
            return glucose, low, high
    return None

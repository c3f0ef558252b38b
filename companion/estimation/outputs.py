"""What the monitor gives out."""

from bisect import bisect_left
from dataclasses import dataclass, field
from typing import NamedTuple

from companion.api import Estimate, Forecast, Verdict
from companion.readings.rows import Row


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
    flag: str = ""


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
    others: list[Row] = field(default_factory=list)
    """The rows of raw sensors that are not followed, for the alarms alone."""

    def extend(self, later: "Results") -> None:
        self.rows += later.rows
        self.checks += later.checks
        self.others += later.others
        self.faults = later.faults


def forecast_at(forecast: Forecast, minutes: float) -> tuple[float, float, float] | None:
    """Glucose, low and high that far ahead; nothing outside the path."""
    points, index = forecast.minutes, bisect_left(forecast.minutes, minutes)
    if index < len(points) and points[index] == minutes:
        return forecast.glucose[index], forecast.low[index], forecast.high[index]
    if not 0 < index < len(points):
        return None
    share = (points[index] - minutes) / (points[index] - points[index - 1])
    glucose, low, high = (path[index] + share * (path[index - 1] - path[index]) for path in forecast[1:4])
    return glucose, low, high

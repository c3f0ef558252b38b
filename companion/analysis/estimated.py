"""Estimated glucose in hindsight, for the times that no CGM measured. It enters no measured statistic."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from companion.analysis.arrays import Floats
from companion.analysis.period import Period
from companion.api import DAY
from companion.estimation.hindsight import hindsight
from companion.estimation.history import History
from companion.estimation.plugins.registry import Registry
from companion.estimation.setup import Setup
from companion.readings.rows import SENSOR, Row

_LEAD_IN = 14 * DAY


@dataclass(frozen=True)
class EstimatedCurve:
    table: Floats = field(default_factory=lambda: np.empty((6, 0)))
    """A line each for time, glucose, the band's low and high (NaN without one), 1 where the status is `ok`, and 1 where
    a sensor's signal lies behind it."""
    problem: str = ""
    """What went wrong in working it out."""

    @classmethod
    def of(cls, rows: Iterable[Row], problem: str = "") -> "EstimatedCurve":
        """A CGM's own readings are left out."""
        points = {}
        for row in rows:
            if row.estimate and row.estimator != SENSOR:
                values = (math.nan if its is None else its for its in row.estimate[:3])
                points[row.time] = (row.time, *values, row.status == "ok", not row.virtual)
        return cls(np.array(list(points.values()), float).reshape(-1, 6).T, problem)

    def shown(self, start: float = -math.inf, end: float = math.inf) -> Floats:
        """Time, glucose, low and high where the estimator stands by its number."""
        time, ok = self.table[0], self.table[4]
        return self.table[:4, (ok > 0) & (start <= time) & (time < end)]


LookBack = Callable[[Period], EstimatedCurve]
"""Runs the estimators in hindsight over a period. The window does that in a child process."""


def with_lead_in(period: Period) -> Period:
    """An estimator needs earlier days to learn from, and a period's last hours gain from the next day's tests."""
    return period._replace(start=period.start - _LEAD_IN, end=period.end + DAY)


def estimate_in_hindsight(
    history: History, setup: Setup, registry: Registry, progress: Callable[[float], None] | None, period: Period
) -> EstimatedCurve:
    """It runs plugins in this process."""
    results = hindsight(with_lead_in(period).events(history), setup, registry, progress)
    rows = (row for row in results.rows if period.start <= row.time < period.end)
    return EstimatedCurve.of(rows, " ".join(map(str, results.faults)))

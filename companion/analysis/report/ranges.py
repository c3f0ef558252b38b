"""The consensus figures of a trace, weighted by time (Battelino et al. 2019)."""

from dataclasses import dataclass

import numpy as np

from companion.analysis.report.trace import Trace

VERY_LOW, LOW, HIGH, VERY_HIGH = 54.0, 70.0, 180.0, 250.0
"""The limits of the consensus ranges in mg/dL. They are fixed, whatever the user's alarms are set to."""


@dataclass(frozen=True)
class Figures:
    """Glucose is in mg/dL and everything else in percent, but for `gri`, which runs from 0 to 100."""

    mean: float
    sd: float
    cv: float
    gmi: float
    """The glucose management indicator (Bergenstal et al. 2018)."""
    gri: float
    """The glycemia risk index (Klonoff et al. 2022)."""
    below_54: float
    below_70: float
    in_range: float
    above_180: float
    above_250: float
    in_tight_range: float
    """70 to 140 mg/dL."""
    past_sensor_range: float

    @property
    def bands(self) -> tuple[float, ...]:
        """The five shares that add up to 100, from very low to very high."""
        low, high = self.below_70 - self.below_54, self.above_180 - self.above_250
        return self.below_54, low, self.in_range, high, self.above_250


def figures(trace: Trace) -> Figures:
    """The figures of a trace that is not empty."""
    weight, level = trace.seconds / trace.seconds.sum(), trace.level
    mean = float(weight @ trace.value)
    # With equal weights this is the usual n - 1 in the denominator.
    freedom = 1 - float(weight @ weight)
    sd = float(np.sqrt(weight @ (trace.value - mean) ** 2 / freedom)) if freedom > 0 else 0.0
    band = np.searchsorted([VERY_LOW, LOW, 141, HIGH + 1, VERY_HIGH + 1], level, side="right")
    very_low, low, tight, upper, high, very_high = (100 * np.bincount(band, weight, 6)).tolist()
    return Figures(
        mean=mean,
        sd=sd,
        cv=100 * sd / mean if mean else 0.0,
        gmi=3.31 + 0.02392 * mean,
        gri=min(100.0, 3.0 * very_low + 2.4 * low + 1.6 * very_high + 0.8 * high),
        below_54=very_low,
        below_70=very_low + low,
        in_range=tight + upper,
        above_180=high + very_high,
        above_250=very_high,
        in_tight_range=tight,
        past_sensor_range=100 * float(weight @ np.abs(trace.past_range)),
    )

"""What `fusion` reads from the signal alone: how fast it moves and how rough it is, at any sampling rate."""

import math
from typing import NamedTuple

from companion.api import MINUTE
from companion_calibration.calibrator import Reading, clamp
from companion_calibration.fusion_model import Prior

ROUGHNESS_SPAN = 30.0
"""Minutes over which it is averaged."""
STEEPEST = 0.03
"""Glucose changes by no more than this share a minute. A faster signal is an artefact, and is not extrapolated."""
ROUGHNESS_AFTER_GAP = 0.04
GAP = 20.0


class Motion(NamedTuple):
    slope: float = 0.0
    """The signal's relative change in a minute."""
    roughness: float = ROUGHNESS_AFTER_GAP
    """How far, as a share, a reading lies from where the slope led, per five minutes."""
    jitter: float = 0.0
    """The part of the latest reading's logarithm that is taken for noise. Making up for the lag would amplify it."""
    ahead: float = 0.0
    """How far the latest reading's logarithm lies from the running average that the trend follows."""

    def followed(self, last: Reading, reading: Reading, prior: Prior) -> "Motion":
        minutes = (reading.time - last.time) / MINUTE
        if minutes <= 0:
            return self
        change = math.log(reading.current / last.current)
        slope = self.slope - math.expm1(-minutes / prior.slope_span) * (change / minutes - self.slope)
        surprise = ROUGHNESS_AFTER_GAP if minutes > GAP else abs(change - self.slope * minutes) / max(minutes / 5, 1)
        roughness = self.roughness - math.expm1(-minutes / ROUGHNESS_SPAN) * (surprise - self.roughness)
        jitter = (self.jitter + change - self.slope * minutes) * math.exp(-minutes / prior.level_span)
        slope = clamp(slope, -STEEPEST, STEEPEST)
        fall = prior.trend_lag * min(slope, 0.0)
        ahead = (self.ahead + change + fall) * math.exp(-minutes / prior.trend_span) - fall
        return Motion(slope, roughness, jitter, ahead)

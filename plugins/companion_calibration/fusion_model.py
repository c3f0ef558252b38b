"""The state-space model of `fusion`: what a fingerstick should read, given the state and the signal.

    gain    = exp(person + sensor + fast drift + coloured noise + ageing + daily cycle + lag · slope)
    ageing  = settling · e^(−age/6 h) + wear · (1 − e^(−age/7 d))
    glucose = offset + (1 − offset/PIVOT) · gain · current

The lag is longer while the signal falls. The offset turns the line about PIVOT, so it is what no current at all would
read. A sensor passes some current without any glucose, so the true offset is under zero. Noise in the signal flattens
a fitted line and pulls the offset up, which reads lows high: hence its narrow prior and its low ceiling.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from companion.api import DAY
from companion_calibration.calibrator import NOMINAL_GAIN

Array = NDArray[np.float64]

OFFSET, PERSON, SENSOR, FAST, COLOURED, SETTLING, WEAR, LAG, FALLING_LAG, DAY_SINE, DAY_COSINE = range(11)
PIVOT = 130.0
SETTLING_DAYS, WEAR_DAYS = 0.25, 7.0
FLOOR = 50.0
"""Under this many mg/dL, errors are taken to be as large as they are there."""

_LAG_JITTER = 6.0
"""Minutes: the lag is not the same at every fingerstick, nor is its logged time exact."""
_NOISE_PER_ROUGHNESS = 2.0


class Prior(NamedTuple):
    """What is assumed of a person's sensors before any fingerstick. Gains are in mg/dL per nominal nA.

    `training.fusion_prior` chooses the constants from `offset` to `nine_in_ten`.
    """

    gain: float = NOMINAL_GAIN
    offset: float = -12.2
    offset_sd: float = 14.4
    lag: float = 6.84
    falling_lag: float = 9.45
    """Minutes more while the signal falls."""
    noise: float = 0.0486
    absolute_noise: float = 8.73
    slow_drift: float = 0.0347
    fast_drift: float = 0.0919
    fast_hours: float = 8.39
    ageing_sd: float = 0.148
    forgetting: float = 0.851
    """What is kept of a filter's record at each fingerstick."""
    level_span: float = 2.66
    slope_span: float = 20.6
    """Minutes over which the signal's level and slope are averaged."""
    nine_in_ten: float = 1.73
    """How many spreads the band reaches to each side."""
    trend_span: float = 8.0
    """Minutes over which the signal is averaged for the trend."""
    trend_lag: float = 10.0
    """Minutes by which a fall is carried on before that, so that averaging does not hide a fast one."""
    person_sd: float = 0.35
    gains: tuple[float, float] = (1.5, 21.0)
    offsets: tuple[float, float] = (-50.0, 5.0)

    def factory_calibrated(self) -> "Prior":
        """For a CGM's own glucose, which is smooth already. Within these bounds a reading of 40 stays under 70."""
        return self._replace(
            gain=NOMINAL_GAIN,
            offset=0.0,
            offset_sd=12.0,
            lag=0.0,
            slow_drift=self.slow_drift / 2,
            ageing_sd=0.06,
            trend_span=self.level_span,
            trend_lag=0.0,
            person_sd=0.07,
            gains=(0.6 * NOMINAL_GAIN, 1.5 * NOMINAL_GAIN),
            offsets=(-30.0, 15.0),
        )

    def table(self) -> Array:
        """Three rows over the states: the mean, the standard deviation, and the days in which each is forgotten."""
        return np.array(
            [
                (self.offset, self.offset_sd, 365.0),
                (math.log(self.gain), self.person_sd, 3650.0),
                (0.0, 0.08, math.inf),
                (0.0, self.fast_drift, self.fast_hours / 24),
                (0.0, 0.03, 0.5 / 24),
                (0.0, self.ageing_sd, 365.0),
                (0.0, self.ageing_sd, 365.0),
                (self.lag, 8.0, 365.0),
                (self.falling_lag, 8.0, 365.0),
                (0.0, 0.03, 365.0),
                (0.0, 0.03, 365.0),
            ]
        ).T

    def noise_variance(self, glucose: float, slope: float, roughness: float) -> float:
        """Of a fingerstick's logarithm about a perfectly calibrated signal."""
        absolute = self.absolute_noise / max(glucose, FLOOR)
        return self.noise**2 + absolute**2 + (_LAG_JITTER * slope) ** 2 + (_NOISE_PER_ROUGHNESS * roughness) ** 2


def loadings(time: float, age: float, slope: float) -> Array:
    """How much each state adds to the log gain. The daily cycle's phase is learnt, so it needs no time zone."""
    angle = time % DAY / DAY * math.tau
    settling, wear = math.exp(-age / SETTLING_DAYS), -math.expm1(-age / WEAR_DAYS)
    fall = min(slope, 0.0)
    return np.array((0.0, 1.0, 1.0, 1.0, 1.0, settling, wear, slope, fall, math.sin(angle), math.cos(angle)))


def log_level(glucose: float) -> float:
    """The scale on which errors are judged: the logarithm, continued in a straight line under the floor."""
    return math.log(glucose) if glucose >= FLOOR else math.log(FLOOR) + glucose / FLOOR - 1


def from_log_level(level: float) -> float:
    return math.exp(level) if level >= math.log(FLOOR) else FLOOR * (1 + level - math.log(FLOOR))

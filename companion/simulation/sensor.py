"""The virtual sensor of Lunn, Wei and Hovorka (2011). Inside, as in the paper, units are mmol/L and minutes."""

import math
from random import Random
from typing import NamedTuple

from companion.api import DAY, HOUR, MG_PER_MMOL, MINUTE, Event

SENSOR = "simulated sensor"
CALIBRATION = "calibration"
"""The kind of event that starts a calibration period."""
REFERENCE = "reference"
"""The kind of event that holds true or laboratory blood glucose, in mg/dL."""

INTERVAL = 5 * MINUTE
PERIOD = 6 * HOUR
LONGEST_GAP = HOUR
"""Blood glucose is interpolated across no more than this."""
READABLE = (40.0, 400.0)

# The paper has no raw current. These make one like a Medtronic sensor's.
_MG_PER_NA = 6.0
_BASELINE_NA = 1.5
_SENSITIVITY_LOST_A_DAY = 0.02
_SENSITIVITY_LOST_AT_MOST = 0.25


class Population(NamedTuple):
    """How sensors differ. The defaults are the paper's Table I, calibrated + AR."""

    log_p1_mean: float = -2.82
    log_p1_sd: float = 0.166
    log_f_mean: float = -0.202
    log_f_sd: float = 0.298
    b_mean: float = 1.63
    b_sd: float = 1.37
    correlation: float = -0.9
    """Of log F and B. The paper does not print it; this keeps a sensor about 10% from blood glucose at 8 mmol/L."""
    log_sigma_mean: float = -2.14
    log_sigma_sd: float = 0.445
    first_residual_sd: float = 0.374
    rho_low: float = 0.75
    rho_high: float = 0.85


TABLE_I = Population()


class VirtualSensor:
    """Follows blood glucose with a lag, and reads it every five minutes with a scale, a shift and AR(1) noise.

    Scale, shift and the size of the noise are drawn anew every `period` seconds, as when a device is calibrated.
    The raw current has the same lag and noise, but no calibration steps.
    """

    def __init__(self, seed: int = 0, population: Population = TABLE_I, period: float = PERIOD) -> None:
        self._random = random = Random(f"sensor {seed}")
        self._population, self._period = population, period
        self._rate = random.lognormvariate(population.log_p1_mean, population.log_p1_sd)
        self._rho = random.uniform(population.rho_low, population.rho_high)
        self._mg_per_na = _MG_PER_NA * random.lognormvariate(0, 0.15)
        self._started: float | None = None
        self._time = self._blood = self._tissue = self._next_reading = self._next_calibration = 0.0
        self._scale = self._shift = self._sigma = 0.0
        self._noise: float | None = None
        """The paper's η / F, which a calibration leaves as it is (eq. 7)."""

    def step(self, time: float, glucose: float) -> list[Event]:
        """Take the next blood glucose value, in mg/dL, and return what the sensor reported since the last.

        That is `glucose` and `isig` on the five-minute grid, `calibration` at the start of each period, and
        `sensor_start` once. Blood glucose runs straight from one value to the next.
        """
        blood, events = glucose / MG_PER_MMOL, []
        if self._started is None or time - self._time > LONGEST_GAP:
            self._time, self._blood, self._tissue = time, blood, blood
            self._next_reading = math.ceil(time / INTERVAL) * INTERVAL
        if self._started is None:
            self._started = time
            events.append(Event(time, "sensor_start", 1, SENSOR))
        slope = (blood - self._blood) / (time - self._time) if time > self._time else 0.0
        while self._next_reading <= time:
            self._follow(self._next_reading, slope)
            events += self._read(self._time - self._started)
            self._next_reading += INTERVAL
        self._follow(time, slope)
        return events

    def _follow(self, time: float, slope: float) -> None:
        """Eq. 4, solved exactly for blood glucose that changes by `slope` a second."""
        seconds, rate = time - self._time, self._rate / MINUTE
        behind = (self._blood - self._tissue - slope / rate) * math.exp(-rate * seconds) + slope / rate
        self._time, self._blood = time, self._blood + slope * seconds
        self._tissue = self._blood - behind

    def _read(self, age: float) -> list[Event]:
        events = [self._calibrate()] if self._time >= self._next_calibration else []
        if self._noise is None:
            self._noise = self._random.gauss(0, self._population.first_residual_sd) / self._scale
        else:
            self._noise = self._rho * self._noise + self._random.gauss(0, self._sigma) / self._scale
        sensed = (self._tissue + self._noise) * MG_PER_MMOL
        reading = self._scale * sensed + self._shift * MG_PER_MMOL
        flag = "below" if reading < READABLE[0] else "above" if reading > READABLE[1] else ""
        sensitivity = 1 - min(_SENSITIVITY_LOST_A_DAY * age / DAY, _SENSITIVITY_LOST_AT_MOST)
        current = max(sensed, 0) * sensitivity / self._mg_per_na + _BASELINE_NA
        return [
            *events,
            Event(self._time, "glucose", round(min(max(reading, READABLE[0]), READABLE[1]), 1), SENSOR, flag),
            Event(self._time, "isig", round(current, 2), SENSOR),
        ]

    def _calibrate(self) -> Event:
        table, gauss = self._population, self._random.gauss
        shared, own = gauss(0, 1), gauss(0, math.sqrt(1 - table.correlation**2))
        self._scale = math.exp(table.log_f_mean + table.log_f_sd * shared)
        self._shift = table.b_mean + table.b_sd * (table.correlation * shared + own)
        self._sigma = self._random.lognormvariate(table.log_sigma_mean, table.log_sigma_sd)
        self._next_calibration = self._time + self._period
        return Event(self._time, CALIBRATION, 1, SENSOR)

"""The real-time Box–Jenkins estimator of Leal et al. (2010). Its noise term has no variance, so only B/F is left."""

import math

from companion.api import DAY, MINUTE, Fact, Setting
from companion_calibration.calibrator import NOMINAL_GAIN, Reading, clamp
from companion_calibration.published import PublishedCalibrator, interval_setting

STEP = 5 * MINUTE
"""The coefficients hold at this step only, so the signal is interpolated onto it."""
JITTER = 30.0
LONGEST_BRIDGE = DAY
"""After this long the model has forgotten all but 5% of its past, so it starts again at rest."""
SCALE = 400 / 100
"""The paper divides glucose by 400 mg/dL and current by 100 nA."""
RUNAWAY = 5000.0
"""Keeps the output finite when changed coefficients are unstable."""
MEMORY = DAY
"""When the gain is learnt, a fingerstick's weight falls by a factor of e in this long."""

_TABLE_2 = {"b0": 1.465452, "b1": -1.786699, "b2": 0.334811, "f1": -1.204988, "f2": 0.188096, "f3": 0.024471}
RESTING_GAIN = 7.16
"""mg/dL per nA at which those coefficients leave a steady signal."""


class BoxJenkins(PublishedCalibrator):
    """Leal's third-order Box–Jenkins model, whose past outputs each fingerstick replaces."""

    name = "box-jenkins"
    settings = (
        *(
            Setting(name, value, f"A coefficient of the polynomial {name[0].upper()}.", -5.0, 5.0, fit=True)
            for name, value in _TABLE_2.items()
        ),
        interval_setting("residual"),
        Setting("learn_gain", False, "Learn the sensor's gain from fingersticks, in place of the paper's."),
    )

    def start(self) -> None:
        super().start()
        self._b = [SCALE * self.values[name] for name in ("b0", "b1", "b2")]
        self._f = [self.values[name] for name in ("f1", "f2", "f3")]
        self._currents, self._outputs = [0.0] * 3, [0.0] * 3
        """Newest first."""
        self._stepped_at = 0.0
        self._scale = 1.0
        """This sensor's gain as a multiple of the paper's."""
        self._weight, self._learnt_at = 0.0, 0.0

    def _replace_sensor(self) -> None:
        """The last sensor's gain is the first guess, worth one fingerstick at most."""
        self._weight = min(self._weight, 1.0)

    def _follow(self, reading: Reading) -> None:
        last = self._reading
        if last is None or reading.time - last.time > LONGEST_BRIDGE:
            self._currents, self._outputs = [reading.current] * 3, [NOMINAL_GAIN * reading.current] * 3
            self._stepped_at = reading.time
            return
        while self._stepped_at + STEP <= reading.time + JITTER:
            self._stepped_at += STEP
            if self._stepped_at >= reading.time - JITTER:
                self._stepped_at = reading.time
                self._advance(reading.current)
            else:
                share = (self._stepped_at - last.time) / (reading.time - last.time)
                self._advance(last.current + share * (reading.current - last.current))

    def _advance(self, current: float) -> None:
        self._currents = [current, *self._currents[:2]]
        output = sum(b * u - f * y for b, u, f, y in zip(self._b, self._currents, self._f, self._outputs, strict=True))
        self._outputs = [clamp(output, -RUNAWAY, RUNAWAY), *self._outputs[:2]]

    def _since_step(self, reading: Reading) -> float:
        """Between steps, a change of current acts through b₀ alone."""
        return float(self._b[0] * (reading.current - self._currents[0]))

    def _glucose(self, reading: Reading) -> float:
        return self._scale * (self._outputs[0] + self._since_step(reading))

    def _update(self, glucose: float, reading: Reading) -> None:
        if not self._calibrations:
            self._currents = [reading.current] * 3
        if self.values["learn_gain"]:
            self._learn_gain(glucose, reading)
        self._outputs = [glucose / self._scale - self._since_step(reading)] * 3

    def _learn_gain(self, glucose: float, reading: Reading) -> None:
        """A running geometric mean of glucose over current, against the gain at which the paper's filter rests."""
        self._weight = 1 + self._weight * math.exp((self._learnt_at - reading.time) / MEMORY)
        self._learnt_at = reading.time
        self._scale *= (glucose / (self._scale * RESTING_GAIN * reading.current)) ** (1 / self._weight)

    def _facts(self, reading: Reading) -> list[Fact]:
        return [self._gain_fact(self._glucose(reading) / reading.current)]

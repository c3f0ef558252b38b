"""The default calibration of a raw signal. The filters are in `fusion_bank`; here is how fingersticks are judged."""

import math
from typing import NamedTuple

from companion.api import HOUR, MINUTE, Event, Fact, Setting, Verdict
from companion_calibration.calibrator import NOMINAL_GAIN, Band, Calibrator, Reading, clamp
from companion_calibration.fusion_bank import Bank, Moment
from companion_calibration.fusion_model import LAG, OFFSET, Prior, from_log_level, loadings, log_level
from companion_calibration.fusion_signal import Motion

NINE_IN_TEN = 2.0
"""Between the normal 1.64 and the 2.13 of Student's t, because only the noise has heavy tails."""
FAR_SPREADS, FAR_AT_LEAST, FAR_ALWAYS = 3.0, math.log(1.3), math.log(2.0)
AGREE_WITHIN = math.log(1.2)
AGREE_FOR = 3 * HOUR
DOUBT_SHOWN_FOR = HOUR
"""For this long the band reaches out to a far fingerstick, which may be right."""


class _Doubted(NamedTuple):
    """A far fingerstick that waits for a second."""

    time: float
    error: float
    """How far it still lies from the estimate, after counting for less."""

    def confirmed_by(self, time: float, error: float) -> bool:
        """Whether a later fingerstick sides with this one, and not with the sensor."""
        return time - self.time <= AGREE_FOR and abs(error - self.error) <= min(AGREE_WITHIN, abs(error))


class Fusion(Calibrator):
    """Learns gain, offset, lag, drift and ageing of your sensors, and discounts a stray fingerstick."""

    name = "fusion"
    settings = (
        Setting("gain", NOMINAL_GAIN, "The gain expected of a raw signal, in mg/dL per nA.", 2.0, 20.0, fit=True),
        Setting("lag", 10.0, "The lag expected of a raw signal, in minutes.", 0.0, 30.0, fit=True),
        Setting("noise", 0.04, "The expected error at a steady signal, as a share.", 0.01, 0.3, fit=True),
        Setting("slow_drift", 0.07, "The expected lasting change of the gain in a day.", 0.005, 0.3, fit=True),
        Setting("fast_drift", 0.08, "The expected passing change of the gain, over hours.", 0.005, 0.3, fit=True),
    )

    def start(self) -> None:
        super().start()
        self._motion = Motion()
        self._doubted: _Doubted | None = None
        self._bank = self._new_bank(0.0)
        self._signal_known = False

    def _new_bank(self, time: float) -> Bank:
        prior = Prior(**{setting.name: self.values[setting.name] for setting in self.settings})
        return Bank(prior.factory_calibrated() if self._factory_calibrated else prior, time)

    def _follow(self, reading: Reading) -> None:
        if not self._signal_known:
            self._bank, self._signal_known = self._new_bank(reading.time), True
        if self._reading is None:
            self._bank.replace_sensor(reading.time)
            self._motion, self._doubted = Motion(), None
        else:
            self._motion = self._motion.followed(self._reading, reading)

    def _doubt_sensor(self) -> None:
        self._bank.doubt_sensor()

    def _moment(self, reading: Reading, time: float) -> Moment:
        """The smoothed reading, carried along its slope to a time a few minutes away."""
        slope, roughness, jitter = self._motion
        current = reading.current * math.exp(slope * (time - reading.time) / MINUTE - jitter)
        return Moment(reading.time, current, loadings(reading.time, self._age(reading.time), slope), slope, roughness)

    def _predict(self, reading: Reading) -> Band:
        glucose, spread = self._bank.predict(self._moment(reading, reading.time))
        level, reach = log_level(glucose), NINE_IN_TEN * spread
        doubted = self._doubted.error if self._doubted and reading.time - self._doubted.time <= DOUBT_SHOWN_FOR else 0.0
        return Band(glucose, from_log_level(level + min(-reach, doubted)), from_log_level(level + max(reach, doubted)))

    def _learn(self, fingerstick: Event, reading: Reading) -> Verdict:
        moment = self._moment(reading, fingerstick.time)
        predicted, spread = self._bank.predict(moment)
        error = log_level(fingerstick.value) - log_level(predicted)
        doubted, self._doubted = self._doubted, None
        verdict = Verdict()
        if doubted and doubted.confirmed_by(fingerstick.time, error):
            self._bank.loosen((3 * error) ** 2)
            verdict = Verdict(True, "It agrees with the fingerstick before it, so both are believed.")
        elif abs(error) > clamp(FAR_SPREADS * spread, FAR_AT_LEAST, FAR_ALWAYS):
            reason = "The fingerstick is far from the sensor, so it counts for less. Take a second with clean hands."
            verdict = Verdict(True, reason, repeat=True)
        allowed = clamp(fingerstick.value, *self._bank.reach(moment.current))
        self._bank.update(moment, allowed)
        if verdict.repeat:
            left = log_level(fingerstick.value) - log_level(self._bank.predict(moment).glucose)
            self._doubted = _Doubted(fingerstick.time, left)
        elif allowed != fingerstick.value:
            reason = "The calibration is at its safe limit and cannot follow. The sensor may be failing."
            return Verdict(True, reason)
        return verdict

    def _facts(self, reading: Reading) -> list[Fact]:
        steady = Moment(reading.time, reading.current, loadings(reading.time, self._age(reading.time), 0), 0, 0)
        glucose = self._bank.predict(steady).glucose
        offset = float(self._bank.state[OFFSET])
        return [
            self._gain_fact((glucose - offset) / reading.current),
            Fact("Offset", offset, "mg/dL"),
            Fact("Lag", f"{self._bank.state[LAG]:.0f} minutes"),
        ]

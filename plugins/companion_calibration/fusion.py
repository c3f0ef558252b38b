"""The default calibration of a raw signal. The filters are in `fusion_bank`; here is how fingersticks are judged."""

import math
from typing import ClassVar, NamedTuple

from companion.api import HOUR, MINUTE, Event, Fact, Setting, Verdict
from companion_calibration.calibrator import Band, Calibrator, Reading, clamp
from companion_calibration.fusion_bank import Bank, Moment
from companion_calibration.fusion_model import Prior, from_log_level, loadings, log_level
from companion_calibration.fusion_signal import Motion

MOST_CAUTION = 0.06
"""The value shown lies at most this share under the median."""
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
    prior: ClassVar[Prior] = Prior()
    settings = (
        Setting("gain", prior.gain, "The gain expected of a raw signal, in mg/dL per nA.", 2.0, 20.0, fit=True),
        Setting("lag", prior.lag, "The lag expected of a rising raw signal, in minutes.", 0.0, 30.0, fit=True),
        Setting("noise", prior.noise, "The expected error at a steady signal, as a share.", 0.01, 0.3, fit=True),
        Setting("slow_drift", prior.slow_drift, "The gain's expected lasting change in a day.", 0.005, 0.3, fit=True),
        Setting("fast_drift", prior.fast_drift, "Its expected passing change, over hours.", 0.005, 0.3, fit=True),
    )

    def start(self) -> None:
        super().start()
        self._motion = Motion()
        self._doubted: _Doubted | None = None
        self._prior = self.prior._replace(**{setting.name: self.values[setting.name] for setting in self.settings})
        self._bank = Bank(self._prior, 0.0)
        self._signal_known = False

    def _follow(self, reading: Reading) -> None:
        if not self._signal_known:
            self._prior = self._prior.factory_calibrated() if self._factory_calibrated else self._prior
            self._bank, self._signal_known = Bank(self._prior, reading.time), True
        if self._reading is None:
            self._bank.replace_sensor(reading.time)
            self._motion, self._doubted = Motion(), None
        else:
            self._motion = self._motion.followed(self._reading, reading, self._prior)

    def _doubt_sensor(self) -> None:
        self._bank.doubt_sensor()

    def _moment(self, reading: Reading, time: float, motion: Motion) -> Moment:
        """The smoothed reading, carried along its slope to a time a few minutes away."""
        slope, roughness, jitter, ahead = motion
        current = reading.current * math.exp(slope * (time - reading.time) / MINUTE - jitter)
        its_loadings = loadings(reading.time, self._age(reading.time), slope)
        return Moment(reading.time, current, its_loadings, slope, roughness, reading.current * math.exp(-ahead))

    def _predict(self, reading: Reading) -> Band:
        """Reading 30 too high is a larger share of the truth than reading 30 too low. Of a log-normal, the value with
        the least expected relative error lies under the median by the variance."""
        median, spread, smooth = self._bank.predict(self._moment(reading, reading.time, self._motion))
        level, reach = log_level(median), self._prior.nine_in_ten * spread
        doubted = self._doubted.error if self._doubted and reading.time - self._doubted.time <= DOUBT_SHOWN_FOR else 0.0
        low, high = from_log_level(level + min(-reach, doubted)), from_log_level(level + max(reach, doubted))
        return Band(from_log_level(level - min(spread**2, MOST_CAUTION)), low, high, smooth)

    def _learn(self, fingerstick: Event, reading: Reading) -> Verdict:
        moment = self._moment(reading, fingerstick.time, self._motion)
        predicted, spread, _ = self._bank.predict(moment)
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
        glucose = self._bank.predict(self._moment(reading, reading.time, Motion())).glucose
        offset, (rising, falling) = self._bank.offset, self._bank.lags
        return [
            self._gain_fact((glucose - offset) / reading.current),
            Fact("Offset", offset, "mg/dL"),
            Fact("Lag", f"{rising:.0f} minutes rising, {falling:.0f} falling"),
        ]

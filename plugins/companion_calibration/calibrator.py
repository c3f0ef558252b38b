"""What every calibrating estimator shares: one scale for all signals, pairing, sensor age, refusals and reminders."""

from abc import abstractmethod
from collections import deque
from typing import NamedTuple

from companion.api import DAY, HOUR, MINUTE, SENSOR_KINDS, Calibration, Estimate, Estimator, Event, Fact, Verdict

NOMINAL_GAIN = 7.0
"""mg/dL per nA of a typical sensor (Dicker's β₀). Every signal is scaled to the current of such a sensor."""
NOMINAL_CURRENT = {"isig": 1.0, "counts": 1 / (1000 * NOMINAL_GAIN), "glucose": 1 / NOMINAL_GAIN}
"""nA in one unit of each signal. A transmitter gives about a thousand counts per mg/dL."""
LARGEST_CURRENT = 300.0
METER_RANGE = (20.0, 600.0)

PAIRS_BACK = 10 * MINUTE
PAIRS_AHEAD = 20 * MINUTE
STALE_AFTER = 20 * MINUTE
WARM_UP_GAP = 2 * HOUR
"""A silence this long may hide a change of sensor."""
WIDE_BAND = 0.3
"""Half the band, as a share of glucose, past which a fingerstick is due."""
REST = 12 * HOUR
"""A wide band asks for nothing this soon after a fingerstick: some sensors never have a narrow one."""


class Reading(NamedTuple):
    time: float
    current: float
    """nA, on the nominal scale."""
    flag: str = ""


class Band(NamedTuple):
    glucose: float
    low: float
    high: float
    smooth: float | None = None
    """What the trend should follow, where making up for the lag makes `glucose` swing."""

    @property
    def lead(self) -> float:
        return 0.0 if self.smooth is None else self.glucose - self.smooth


def clamp(value: float, lowest: float, highest: float) -> float:
    return lowest if value < lowest else highest if value > highest else value


class Calibrator(Estimator):
    """Hands its subclass clean readings, and fingersticks each paired with a reading."""

    signals = SENSOR_KINDS

    def start(self) -> None:
        self._kind = "isig"
        self._reading: Reading | None = None
        self._signal_usable, self._heard_at = True, 0.0
        self._inserted: float | None = None
        self._calibrated_at: float | None = None
        self._calibrations = 0
        self._waiting: deque[Event] = deque(maxlen=4)
        self._step = 0.0
        self._request = ""
        """Why a fingerstick is due. It stays until one is used, so that the reminder cannot flicker."""
        self._estimate: Estimate | None = None

    @abstractmethod
    def _predict(self, reading: Reading) -> Band:
        """Glucose at the latest reading. It changes nothing."""

    @abstractmethod
    def _learn(self, fingerstick: Event, reading: Reading) -> Verdict:
        """Take a fingerstick with the latest reading, which is a few minutes before or after it."""

    @abstractmethod
    def _facts(self, reading: Reading) -> list[Fact]:
        """What has been learnt, for the calibration page."""

    def _follow(self, reading: Reading) -> None:
        """Take each usable reading. `_reading` is still the one before, or nothing on a new sensor."""

    def _replace_sensor(self) -> None:
        """Forget what belonged to the last sensor."""

    def _doubt_sensor(self) -> None:
        """After a long gap the sensor may be another, though nobody said so."""

    @property
    def _factory_calibrated(self) -> bool:
        return self._kind == "glucose"

    def _age(self, time: float) -> float:
        """Days since the sensor was started, or first heard."""
        return 0.0 if self._inserted is None else (time - self._inserted) / DAY

    def _gain_fact(self, gain: float) -> Fact:
        """A gain in mg/dL per nominal nA, in the terms of the signal itself."""
        if self._factory_calibrated:
            return Fact("Gain", f"{gain / NOMINAL_GAIN:.2f} × the CGM's reading")
        if self._kind == "counts":
            return Fact("Gain, per 100,000 counts", 100 * gain / NOMINAL_GAIN, "mg/dL")
        return Fact("Gain, per 10 nA", 10 * gain, "mg/dL")

    def observe(self, event: Event) -> None:
        if event.kind == "sensor_start":
            self._inserted, self._calibrations, self._request = event.time, 0, ""
            self._reading = self._estimate = self._calibrated_at = None
            self._replace_sensor()
        elif event.kind in NOMINAL_CURRENT:
            self._kind, self._heard_at, self._step = event.kind, event.time, 0.0
            current = event.value * NOMINAL_CURRENT[event.kind]
            self._signal_usable = 0 < current <= LARGEST_CURRENT
            if self._signal_usable:
                self._take(Reading(event.time, current, event.flag))
            elif self._estimate:
                reason = "The sensor's signal is outside anything that glucose can cause."
                self._estimate = self._estimate._replace(status="unreliable", reason=reason, step=0.0)

    def _take(self, reading: Reading) -> None:
        if self._inserted is None:
            self._inserted = reading.time
        if self._reading and reading.time - self._reading.time >= WARM_UP_GAP:
            self._doubt_sensor()
            if self._calibrations:
                self._request = "The signal was gone for hours, so this may be another sensor. Take a fingerstick."
        self._follow(reading)
        self._reading = reading
        while self._waiting:
            fingerstick = self._waiting.popleft()
            if reading.time - fingerstick.time <= PAIRS_AHEAD and not reading.flag:
                before = self._band(reading)
                verdict = self._pair(fingerstick, reading)
                after = self._band(reading)
                self._step += (after.glucose - after.lead) - (before.glucose - before.lead)
                if verdict.repeat:
                    self._request = verdict.reason
        self._publish(reading)

    def calibrate(self, fingerstick: Event) -> Verdict:
        reading = self._reading
        if fingerstick.flag or not METER_RANGE[0] <= fingerstick.value <= METER_RANGE[1]:
            return Verdict(False, "The fingerstick is past the meter's range, so its true value is unknown.")
        if reading is None or not self._signal_usable or fingerstick.time - reading.time > PAIRS_BACK:
            self._waiting.append(fingerstick)
            return Verdict(False, "There is no recent sensor signal. It will count if one comes within 20 minutes.")
        if reading.flag:
            return Verdict(False, "The sensor is past its range, so there is no value to compare it with.")
        verdict = self._pair(fingerstick, reading)
        self._publish(reading)
        return verdict

    def _pair(self, fingerstick: Event, reading: Reading) -> Verdict:
        verdict = self._learn(fingerstick, reading)
        if verdict.used:
            self._calibrated_at, self._request = fingerstick.time, ""
            self._calibrations += 1
        return verdict

    def _band(self, reading: Reading) -> Band:
        glucose, low, high, smooth = self._predict(reading)
        if self._factory_calibrated:
            own = reading.current * NOMINAL_GAIN
            if not self._calibrations:
                glucose, low, high, smooth = own, low + own - glucose, high + own - glucose, None
            # No calibration may bring a reading that is off the scale back into range.
            if reading.flag:
                glucose = min(glucose, own) if reading.flag == "below" else max(glucose, own)
        glucose = clamp(glucose, *METER_RANGE)
        low = METER_RANGE[0] if reading.flag == "below" else clamp(low, METER_RANGE[0], glucose)
        high = METER_RANGE[1] if reading.flag == "above" else clamp(high, glucose, METER_RANGE[1])
        return Band(glucose, low, high, None if smooth is None else clamp(smooth, *METER_RANGE))

    def _publish(self, reading: Reading) -> None:
        band = self._band(reading)
        glucose, low, high, _ = band
        if not (self._calibrations or self._factory_calibrated):
            reason = "This sensor needs its first fingerstick."
            self._estimate = Estimate(glucose, low, high, "learning", reason, due=True, step=self._step)
            return
        rested = self._calibrated_at is not None and reading.time - self._calibrated_at >= REST
        if rested and not (self._request or reading.flag) and high - low > 2 * WIDE_BAND * max(glucose, 100):
            self._request = "The band has grown wide since the last fingerstick. Take another."
        self._estimate = Estimate(glucose, low, high, "ok", self._request, bool(self._request), self._step, band.lead)

    def estimate(self, time: float) -> Estimate | None:
        return self._estimate if time - self._heard_at <= STALE_AFTER else None

    def describe(self, time: float) -> Calibration:
        if self._reading is None:
            return Calibration("Waiting for the sensor's signal.", progress=0.0)
        facts = [Fact("Sensor age", f"{self._age(time):.1f} days"), Fact("Fingersticks used", str(self._calibrations))]
        if self._calibrated_at is not None:
            summary = self._request or f"Last calibrated {(time - self._calibrated_at) / HOUR:.1f} hours ago."
            due = time if self._request else None
            return Calibration(summary, 1.0, [*self._facts(self._reading), *facts], next_fingerstick=due)
        if self._factory_calibrated:
            return Calibration("The CGM's reading is shown unchanged until a fingerstick is used.", 1.0, facts)
        return Calibration("This sensor needs its first fingerstick.", 0.0, facts, next_fingerstick=time)

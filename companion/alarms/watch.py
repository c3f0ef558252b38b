"""What is known right now, as far as alarms care. Measured glucose gets here without passing any plugin."""

import math
from typing import NamedTuple

from companion.api import DAY, HOUR, MINUTE, SENSOR_KINDS, Event
from companion.estimation.choice import SENSOR
from companion.estimation.measured import Measured
from companion.estimation.outputs import Check, Fault
from companion.kinds import SENSOR_STOP
from companion.readings.rows import Row

WATCHED_KINDS = frozenset({*SENSOR_KINDS, "fingerstick", SENSOR_STOP})
AHEAD = 2 * MINUTE
"""How far a device's clock may run ahead of ours before its readings are held back."""

_CALIBRATED, _FINGERSTICK = ("calibrated", ""), ("fingerstick", "")
_FINGERSTICK_LASTS, _LONE_FINGERSTICK_LASTS = 15 * MINUTE, HOUR
_REPEAT_WANTED_FOR = 30 * MINUTE
_SENSOR_GIVEN_UP_AFTER = DAY


class Evidence(NamedTuple):
    """The latest glucose from one CGM, from the calibration or from a fingerstick."""

    label: str
    time: float
    glucose: float
    flag: str = ""
    rate: float | None = None
    interval: float = 0.0
    lasts: float = 0.0
    """For a fingerstick. A reading lasts until the no-data alarm takes over."""
    sudden: bool = False


class Watch:
    def __init__(self) -> None:
        self.measured = Measured()
        self.evidence: dict[tuple[str, str], Evidence] = {}
        self.row: Row | None = None
        """The monitor's latest."""
        self.troubles: list[str] = []
        """What is wrong with devices, plugins or the log."""
        self.repeat: Check | None = None
        """A fingerstick that the estimator on display wants repeated."""
        self.last_fingerstick = -math.inf
        self._paired = False
        self._expected_since: float | None = None
        self._last_signal = self._stopped = -math.inf
        self._last_glucose: Evidence | None = None

    def take(self, item: Event | Row | Check | Fault, now: float) -> None:
        if isinstance(item, Fault):
            self.troubles.append(str(item))
        elif item.time > now + AHEAD:
            return
        elif isinstance(item, Row):
            self._take_row(item)
        elif isinstance(item, Check):
            if item.shown and item.verdict.repeat and item.time >= self.last_fingerstick:
                self.repeat = item
        elif item.kind == "fingerstick":
            self._take_fingerstick(item, now)
        elif item.kind == SENSOR_STOP:
            self._stopped = max(self._stopped, item.time)
            self.evidence = {key: its for key, its in self.evidence.items() if its.lasts or its.time > item.time}
        elif item.kind in SENSOR_KINDS:
            self._take_reading(item, now)

    def withdraw(self, event: Event) -> None:
        if event.kind == SENSOR_STOP and event.time == self._stopped:
            self._stopped = -math.inf
        elif event.kind == "fingerstick" and event.time == self.last_fingerstick:
            self.evidence.pop(_FINGERSTICK, None)
            self.repeat, self.last_fingerstick = None, -math.inf

    def forget_readings(self) -> None:
        """After an import has been undone. Give it the readings that still stand again."""
        self.measured = Measured()
        self.evidence = {key: its for key, its in self.evidence.items() if key in (_CALIBRATED, _FINGERSTICK)}

    def forget_rows(self, latest: Row | None) -> None:
        """After recomputing, drop what came from rows that are no more."""
        self.row = self.repeat = None
        calibrated = self.evidence.get(_CALIBRATED)
        if calibrated and latest and latest.read_at < calibrated.time:
            del self.evidence[_CALIBRATED]

    def expect_sensor(self, *, paired: bool, now: float) -> None:
        """A paired sensor is missed even if it has never sent anything."""
        self._paired = paired
        if paired and self._expected_since is None:
            self._expected_since = now

    def resume(self, last_signal: float) -> None:
        """The sensor that was being worn when the app last ran is still expected."""
        self._last_signal = max(self._last_signal, last_signal)
        self._expected_since = min(last_signal, self._expected_since or math.inf)

    def clock_went_back(self, now: float) -> None:
        """What now lies in the future is forgotten, and the wait for data starts again."""
        self.measured, self.row, self.repeat, self._last_glucose = Measured(), None, None, None
        self.evidence = {key: its._replace(time=min(its.time, now)) for key, its in self.evidence.items()}
        self.last_fingerstick = min(self.last_fingerstick, now)
        if self._stopped > now:
            self._stopped = now if self._stopped >= self._last_signal else -math.inf
        self._last_signal = min(self._last_signal, now)
        if self._expected_since is not None:
            self._expected_since = now

    def current(self, now: float, patience: float) -> list[Evidence]:
        return [its for its in self.evidence.values() if now < self.expiry(its, patience)]

    @staticmethod
    def expiry(evidence: Evidence, patience: float) -> float:
        """`patience` seconds or two missed readings, whichever is longer."""
        return evidence.time + (evidence.lasts or max(patience, 2 * evidence.interval + MINUTE))

    def silence(self, patience: float) -> tuple[float, float, Evidence | None]:
        """From when until when a lack of glucose is an alarm, and the last glucose before it."""
        if self._expected_since is None or (self._stopped >= self._last_signal and self._stopped > -math.inf):
            return math.inf, math.inf, None
        last = self._last_glucose
        start = self.expiry(last, patience) if last else -math.inf
        end = math.inf if self._paired else self._last_signal + _SENSOR_GIVEN_UP_AFTER
        return max(start, self._expected_since + patience), end, last

    def repeat_until(self) -> float:
        return self.repeat.time + _REPEAT_WANTED_FOR if self.repeat else -math.inf

    def _take_reading(self, reading: Event, now: float) -> None:
        if now - reading.time <= HOUR:
            if self._expected_since is None or self._stopped >= self._last_signal > -math.inf:
                self._expected_since = reading.time
            self._last_signal = max(self._last_signal, reading.time)
        if reading.kind == "glucose" and (row := self.measured.take(reading)):
            self._note(("sensor", reading.source), "Sensor reads", row, reading.value)

    def _take_row(self, row: Row) -> None:
        self.row = row
        if row.estimate and row.status == "ok" and not row.virtual and row.estimator != SENSOR:
            self._note(_CALIBRATED, "Calibrated", row, row.estimate.glucose)
        elif not row.virtual and (row.estimator == SENSOR or row.status == "learning"):
            self.evidence.pop(_CALIBRATED, None)

    def _note(self, key: tuple[str, str], label: str, row: Row, glucose: float) -> None:
        earlier = self.evidence.get(key)
        # A drop keeps its label for as long as glucose stays down.
        sudden = row.sudden or bool(earlier and earlier.sudden and glucose < 75 and row.time - earlier.time < HOUR)
        rate = row.trend.rate if row.trend else None
        evidence = Evidence(label, row.read_at, glucose, row.flag, rate, row.interval, sudden=sudden)
        if self._last_glucose is None or evidence.time >= self._last_glucose.time:
            self._last_glucose = evidence
        # However late it came: whatever holds off the no-data alarm must be able to raise a low.
        if row.read_at > self._stopped:
            self.evidence[key] = evidence

    def _take_fingerstick(self, stick: Event, now: float) -> None:
        known = self.evidence.get(_FINGERSTICK)
        if stick.time < self.last_fingerstick or (known and (known.time, known.glucose) == (stick.time, stick.value)):
            return
        self.last_fingerstick, self.repeat = stick.time, None
        self.evidence.pop(_FINGERSTICK, None)
        if now - stick.time < _FINGERSTICK_LASTS:
            alone = self._last_glucose is None or now - self._last_glucose.time > _FINGERSTICK_LASTS
            lasts = _LONE_FINGERSTICK_LASTS if alone else _FINGERSTICK_LASTS
            self.evidence[_FINGERSTICK] = Evidence("Fingerstick", stick.time, stick.value, stick.flag, lasts=lasts)

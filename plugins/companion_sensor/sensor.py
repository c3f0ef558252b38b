"""A CGM's own reading, with a band for where a fingerstick would fall."""

import math
from collections import deque

from companion.api import MINUTE, Calibration, Estimate, Estimator, Event, Fact, Verdict

# The FDA's iCGM rule (21 CFR 862.1355) wants 87% of readings within 20%, and under 70 mg/dL 85% within 15 mg/dL.
# For normal errors that is a standard deviation of 13%, and no less than 13% of 80 mg/dL.
PUBLISHED_SPREAD = 0.132
SPREAD_FLOOR = 80.0
PUBLISHED_WEIGHT = 4
"""The published accuracy counts as this many fingersticks."""
LARGEST_ERROR = 0.6
"""One mistyped fingerstick counts as no more than this share off."""
NINE_IN_TEN = 1.645
PAIRS_WITHIN = 16 * MINUTE
METER_RANGE = (20.0, 600.0)


class Sensor(Estimator):
    """The CGM's reading, exactly as the device gave it."""

    name = "sensor"
    signals = ("glucose",)

    def start(self) -> None:
        self._reading: Event | None = None
        self._errors: deque[float] = deque(maxlen=60)
        self._bias, self._spread = 0.0, PUBLISHED_SPREAD

    def observe(self, event: Event) -> None:
        if event.kind == "glucose":
            self._reading = event

    def calibrate(self, fingerstick: Event) -> Verdict:
        reading = self._reading
        if reading and fingerstick.time - reading.time <= PAIRS_WITHIN and not (reading.flag or fingerstick.flag):
            error = (fingerstick.value - reading.value) / max(reading.value, SPREAD_FLOOR)
            self._errors.append(min(max(error, -LARGEST_ERROR), LARGEST_ERROR))
            weight = PUBLISHED_WEIGHT + len(self._errors)
            self._bias = sum(self._errors) / weight
            squares = sum((error - self._bias) ** 2 for error in self._errors)
            self._spread = math.sqrt((PUBLISHED_WEIGHT * PUBLISHED_SPREAD**2 + squares) / weight * (1 + 1 / weight))
        return Verdict(
            used=False,
            reason="The CGM's reading is shown unchanged. To change that, choose “Corrected by my fingersticks”.",
        )

    def estimate(self, time: float) -> Estimate | None:
        if self._reading is None:
            return None
        value, flag = self._reading.value, self._reading.flag
        scale, reach = max(value, SPREAD_FLOOR), NINE_IN_TEN * self._spread
        low = METER_RANGE[0] if flag == "below" else max(value + scale * (self._bias - reach), METER_RANGE[0])
        high = METER_RANGE[1] if flag == "above" else value + scale * (self._bias + reach)
        return Estimate(value, min(low, value), max(high, value))

    def describe(self, time: float) -> Calibration:
        facts = [
            Fact("Fingersticks behind the band", str(len(self._errors))),
            Fact("Band", f"±{NINE_IN_TEN * self._spread:.0%}"),
        ]
        if self._errors:
            facts.append(Fact("Meter against CGM, on average", f"{sum(self._errors) / len(self._errors):+.0%}"))
        return Calibration("The CGM's reading is shown unchanged. Fingersticks adjust only its band.", facts=facts)

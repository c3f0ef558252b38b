"""Whether a virtual sensor may show a number: its record on fingersticks it had not seen, and what is being logged."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from companion.api import DAY, HOUR, Estimate, Event, Fact, Status, Verdict
from companion_cdi.acceptability import Measures, correlation, measure
from companion_cdi.grid import GLUCOSE_RANGE, Array

WAKING_HOURS = (8, 22)

_FEWEST_CHECKS, _MOST_CHECKS = 12, 56
_FEWEST_TO_COMPARE = 9
_BAR = 0.2
"""Of the logarithm of the likelihood ratio."""
_OLDEST_CHECK = 60 * DAY
_INSULIN_LASTS = 7 * DAY
_CALIBRATION_LASTS = 7 * DAY
_REFUSAL_LASTS = 12 * HOUR
_RAAE = "(the error over the spread of your tests; lower is better)"
_R = "(1 follows every up and down, 0 none)"
_RECORD = "On fingersticks it had not yet seen"

_ON_INSULIN = "Insulin was logged in the last week. The virtual sensor is not for people who take insulin."
_NO_MEALS = "No meal was logged in the last 24 hours. The estimate needs every meal."
_LAPSED = "It has had no fingerstick for a week. Take one to start it again."
NO_SKILL = "Its predictions have not followed your fingersticks. Log every meal as it starts, and keep testing."
_BEYOND_RANGE = "The last fingerstick was beyond the meter's range. Test again."
_OVERDUE = "It has had no fingerstick for a day."


def is_readable(reading: Event) -> bool:
    return not reading.flag and GLUCOSE_RANGE[0] <= reading.value <= GLUCOSE_RANGE[1]


def ranks_agree(measured: Array, predicted: Array, variances: Array) -> bool:
    """A test of skill for a model that states no variances. The bar rises from 0 for twelve to 0.15 for 56."""
    if len(measured) < _FEWEST_CHECKS:
        return True
    ranks = (np.sort(values).searchsorted(values).astype(float) for values in (measured, predicted))
    return correlation(*ranks) > 0.28 * (1 - math.sqrt(_FEWEST_CHECKS / len(measured)))


def beats_the_mean(measured: Array, predicted: Array, variances: Array) -> bool:
    """Whether the fingersticks are likelier under the predictions than as a scatter about their own running mean.

    `variances` are of the logarithm. Each side has its best overall scale, so a noisy meter favours neither.
    The first fingerstick only starts the mean.
    """
    if len(measured) < _FEWEST_TO_COMPARE:
        return True
    logs, counts = np.log(measured), np.arange(1, len(measured))

    def misfit(expected: Array, variances: Array) -> float:
        squares = np.mean((logs[1:] - expected) ** 2 / variances)
        return float(len(counts) * np.log(squares + 1e-12) + np.log(variances).sum()) / 2

    return misfit(logs.cumsum()[:-1] / counts, 1 + 1 / counts) - misfit(np.log(predicted[1:]), variances[1:]) > _BAR


class Standing:
    def __init__(self, shows_skill: Callable[[Array, Array, Array], bool] = ranks_agree) -> None:
        self._shows_skill = shows_skill
        self._last_meal = self._last_insulin = self._last_refused = self.last_reading = -math.inf
        self._measures: Measures | None = None
        self.has_skill, self._excused = True, -math.inf
        self._checks: deque[tuple[float, float, float, float]] = deque(maxlen=_MOST_CHECKS)

    def observe(self, event: Event) -> None:
        if event.kind == "meal":
            self._last_meal = event.time
        elif event.kind == "insulin" and event.value > 0:
            self._last_insulin = event.time

    def logs_meals(self, time: float) -> bool:
        return time - self._last_meal <= DAY

    def refuse(self, time: float) -> Verdict:
        """A fingerstick with no number teaches nothing, but no estimate may stand against it."""
        self._last_refused = time
        return Verdict(used=False, reason="It is beyond the meter's range.", repeat=True)

    def check(
        self, time: float, measured: float, predicted: float, variance: float = 1, *, doubted: bool = False
    ) -> None:
        """Record a prediction. One made within an hour of the last leans on that fingerstick, and proves nothing.

        The latest doubted fingerstick, and no other, is excused from the test of skill; the measures keep it.
        The very first has no prediction: NaN.
        """
        if self._checks and time - self._checks[-1][0] < HOUR:
            return
        while self._checks and time - self._checks[0][0] > _OLDEST_CHECK:
            self._checks.popleft()
        self._checks.append((time, measured, predicted, variance))
        if doubted:
            self._excused = time
        checks = np.array(self._checks).T
        measured_and_predicted = checks[1:3, np.isfinite(checks[2])]
        self._measures = measure(*measured_and_predicted) if measured_and_predicted.shape[1] >= 4 else None
        self.has_skill = self._shows_skill(*checks[1:, checks[0] != self._excused])

    def withdraw_check(self, time: float) -> None:
        """The fingerstick of that time proved wrong; its repeat takes its place."""
        if self._checks and self._checks[-1][0] == time:
            self._checks.pop()

    def judge(self, time: float, *, learning: str = "", fault: str = "", record: bool = True) -> tuple[Status, str]:
        """`learning` is what the model still needs and `fault` what it has against itself, if anything.

        Without `record`, its skill so far is not held against it.
        """
        if time - self._last_insulin <= _INSULIN_LASTS:
            return "unreliable", _ON_INSULIN
        if self._last_refused > max(self.last_reading, time - _REFUSAL_LASTS):
            return "unreliable", _BEYOND_RANGE
        if learning:
            return "learning", learning
        if time - self.last_reading > _CALIBRATION_LASTS:
            return "unreliable", _LAPSED
        if fault or not self.logs_meals(time):
            return "unreliable", fault or _NO_MEALS
        if record and not self.has_skill:
            return "unreliable", NO_SKILL
        return "ok", ""

    def estimate(self, time: float, hour: float, path: Array, status: Status, reason: str) -> Estimate:
        """It asks for a fingerstick only by day, after a whole day without one, of someone who still logs meals."""
        glucose, low, high = path[:, 0].tolist()
        overdue = time - self.last_reading > DAY and self.logs_meals(time) and reason in ("", _LAPSED)
        due = overdue and WAKING_HOURS[0] <= hour < WAKING_HOURS[1]
        return Estimate(glucose, low, high, status, reason or (_OVERDUE if due else ""), due)

    def facts(self) -> list[Fact]:
        count = sum(math.isfinite(predicted) for _, _, predicted, _ in self._checks)
        facts = [Fact("Fingersticks", str(count), group=_RECORD)]
        if measures := self._measures:
            facts += [
                Fact("Average error (AE)", measures.ae, "mg/dL", _RECORD),
                Fact("Average absolute error (AAE)", measures.aae, "mg/dL", _RECORD),
                Fact("Relative AAE (RAAE)", f"{measures.raae:.2f}" if measures.raae < 100 else "none", _RAAE, _RECORD),
                Fact("Correlation (r)", f"{measures.r:.2f}", _R, _RECORD),
            ]
        verdict = "too few fingersticks to say"
        if measures and count >= _FEWEST_CHECKS:
            verdict = "accepted" if measures.accepted else "not accepted"
        return [*facts, Fact("By the criteria of Rollins et al.", verdict, group=_RECORD)]

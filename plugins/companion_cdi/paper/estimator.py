"""The virtual sensor as Rollins et al. 2014 published it, calibrating itself."""

import math
from collections import deque

import numpy as np

from companion.api import (
    DAY,
    HOUR,
    MINUTE,
    Calibration,
    Curve,
    Estimate,
    Estimator,
    Event,
    Fact,
    Forecast,
    Status,
    Verdict,
)
from companion_cdi.explanation import CURVE_MINUTES, INPUT_LABELS, MEAL_LABELS
from companion_cdi.grid import AHEAD, GLUCOSE_RANGE, NINE_IN_TEN, STEP, STEP_MINUTES, Array, as_forecast, step_of
from companion_cdi.paper.identification import DEFAULT_DECAY, Fingersticks, Identified, identify
from companion_cdi.paper.input_log import KEPT_STEPS, InputLog
from companion_cdi.paper.network import ARMBAND_INPUTS, CLOCK, MEAL
from companion_cdi.standing import Standing, is_readable

_FOOD_ONLY, _VALIDATED = (12, 2.5 * DAY), (24, 5.5 * DAY)
"""The fingersticks, and the time from the first to the last, that the paper's two cases need."""
_MOST_FINGERSTICKS = 300
_TESTING_HOURS = (8, 12, 16, 20)
_CATCH_UP_STEPS = round(HOUR / STEP)
_FIRST_ERROR, _METER_ERROR = 0.2, 0.07
_BETWEEN_TESTS = 1.2
"""How much larger errors are over the whole day than at the testing hours, which miss most peaks."""
_FAILED = "No model of your meals fits your fingersticks. Log every meal as it starts, and keep testing."
_FIT, _INPUTS = "The last fit", "Inputs"


class CdiPaper(Estimator):
    """The virtual sensor of Rollins et al. 2014 as published, fitted to this person's fingersticks alone."""

    name = "cdi-paper"
    needs = ("fingerstick", "meal")
    uses = (*ARMBAND_INPUTS, "insulin")

    def start(self) -> None:
        self._log, self._standing = InputLog(), Standing()
        self._fingersticks: deque[tuple[float, float]] = deque(maxlen=_MOST_FINGERSTICKS)
        self._squared_errors = deque([_FIRST_ERROR**2] * 4, maxlen=56)
        self._model: Identified | None = None
        self._fitted_at, self._fit_is_due = -math.inf, False
        # The network has run through `_step`, which `_memory` goes on from.
        self._step = 0
        self._memory: dict[str, Array] = {}
        self._correction = 0.0

    def observe(self, event: Event) -> None:
        """A fit waits for the event after the fingerstick that called for it, so that a fingerstick acts at once."""
        if self._fit_is_due and event.time > self._fingersticks[-1][0]:
            self._fit()
        self._catch_up(event.time)
        self._standing.observe(event)
        if event.kind == MEAL or event.kind in ARMBAND_INPUTS:
            self._log.add(event)

    def calibrate(self, fingerstick: Event) -> Verdict:
        if not is_readable(fingerstick):
            return self._standing.refuse(fingerstick.time)
        time, value = fingerstick.time, fingerstick.value
        if self._model:
            predicted = float(self._path(time, AHEAD[:1])[0, 0])
            self._standing.check(time, value, predicted)
            self._squared_errors.append(math.log(value / predicted) ** 2)
        self._fingersticks.append((time, value))
        while time - self._fingersticks[0][0] > (KEPT_STEPS - 1) * STEP:
            self._fingersticks.popleft()
        self._correct()
        self._standing.last_reading = time
        interval = 7 * DAY if time - self._fingersticks[0][0] > 14 * DAY and self._model else DAY
        self._fit_is_due = self._progress(_FOOD_ONLY) == 1 and time - self._fitted_at >= interval - HOUR
        return Verdict()

    def estimate(self, time: float) -> Estimate | None:
        if not self._fingersticks:
            return None
        return self._standing.estimate(time, self.hour(time), self._path(time, AHEAD[:1]), *self._judge(time))

    def project(self, time: float) -> Forecast | None:
        return as_forecast(self._path(time, AHEAD)) if self._model else None

    def describe(self, time: float) -> Calibration:
        hour, model = self.hour(time), self._model
        next_test = time + HOUR * min((testing - hour) % 24 for testing in _TESTING_HOURS)
        reason = self._judge(time)[1]
        if model is None:
            return Calibration(reason, self._progress(_FOOD_ONLY), next_fingerstick=next_test)
        case = "meals alone" if model.validation_r is None else "every input, with a validation set"
        facts = [*self._standing.facts(), *_facts(model)]
        return Calibration(f"It is fitted on {case}. {reason}".strip(), 1.0, facts, _curves(model), next_test)

    def _progress(self, case: tuple[int, float]) -> float:
        span = self._fingersticks[-1][0] - self._fingersticks[0][0] if self._fingersticks else 0
        return min(len(self._fingersticks) / case[0], (span + HOUR) / case[1], 1.0)

    def _judge(self, time: float) -> tuple[Status, str]:
        if self._model is None and self._fitted_at == -math.inf:
            return self._standing.judge(time, learning="It needs three days of meals, with four fingersticks a day.")
        return self._standing.judge(time, fault="" if self._model else _FAILED)

    def _path(self, time: float, ahead: Array) -> Array:
        """Eq. 14. The paper has no band: this one is as wide as the errors on unseen fingersticks have been."""
        decay = self._model.decay if self._model else DEFAULT_DECAY
        kept = decay ** ((time + ahead * MINUTE - self._fingersticks[-1][0]) / STEP)
        glucose = np.clip(self._modelled(time, ahead) + self._correction * kept, *GLUCOSE_RANGE)
        far = _BETWEEN_TESTS**2 * sum(self._squared_errors) / len(self._squared_errors)
        reach = np.exp(NINE_IN_TEN * np.sqrt(far * (1 - kept**2) + (_METER_ERROR * kept) ** 2))
        return np.array([glucose, glucose / reach, glucose * reach])

    def _modelled(self, time: float, ahead: Array) -> Array:
        """Eq. 9; until there is a model, the mean of the fingersticks."""
        if self._model is None:
            return np.full(len(ahead), np.mean([value for _, value in self._fingersticks]))
        steps = step_of(time) + (ahead / STEP_MINUTES).astype(int)
        glucose, _ = self._run(self._model, int(steps[-1]))
        return np.asarray(glucose[steps - steps[-1] - 1])

    def _run(self, model: Identified, last: int) -> tuple[Array, dict[str, Array]]:
        first = max(self._step + 1, last - KEPT_STEPS)
        inputs = self._log.inputs(model.network.blocks, first, last, self.hour, live=True)
        return model.network.run(inputs, self._memory)

    def _catch_up(self, time: float) -> None:
        """Steps before that of `time` can get no more input."""
        if self._model and (closed := step_of(time) - 1) - self._step >= _CATCH_UP_STEPS:
            self._memory, self._step = self._run(self._model, closed)[1], closed

    def _correct(self) -> None:
        time, value = self._fingersticks[-1]
        self._correction = value - float(self._modelled(time, AHEAD[:1])[0])

    def _fit(self) -> None:
        """Half the fingersticks train and half validate; beyond two weeks, the last week validates."""
        times, values = np.array(self._fingersticks).T
        steps = np.array([step_of(time) for time in times])
        first = max(int(steps[0] - DAY // STEP), int(steps[-1]) - KEPT_STEPS + 1)
        training = len(times)
        if self._progress(_VALIDATED) == 1:
            training = min(max(len(times) // 2, int(np.sum(times <= times[-1] - 7 * DAY))), len(times) - _FOOD_ONLY[0])
        inputs = self._log.inputs((MEAL, *ARMBAND_INPUTS, CLOCK), first, int(steps[-1]), self.hour, live=False)
        self._model = identify(inputs, Fingersticks(steps - first, values, training))
        self._fitted_at, self._fit_is_due = float(times[-1]), False
        self._step, self._memory = first - 1, {}
        self._correct()


def _facts(model: Identified) -> list[Fact]:
    facts = [Fact("r on the training set", f"{model.training_r:.2f}", group=_FIT)]
    if model.validation_r is not None:
        facts.append(Fact("r on the validation set", f"{model.validation_r:.2f}", group=_FIT))
    facts.append(Fact("Correction kept each five minutes (λ)", f"{model.decay:.2f}", group=_FIT))
    facts += [Fact(INPUT_LABELS[name], "used", group=_INPUTS) for name in model.network.blocks]
    return facts + [Fact(INPUT_LABELS[name], "eliminated", group=_INPUTS) for name in model.eliminated]


def _curves(model: Identified) -> list[Curve]:
    food, gain = model.network.blocks[MEAL], model.network.gains[MEAL]
    return [
        Curve(label, CURVE_MINUTES.tolist(), (gain * food.run(size * (CURVE_MINUTES == 0.0) * 1.0)[0]).tolist())
        for size, label in MEAL_LABELS.items()
    ]

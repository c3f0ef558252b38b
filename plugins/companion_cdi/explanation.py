"""What the calibration page says of the weights that `cdi` has learnt."""

import math

import numpy as np

from companion.api import DAY, HOUR, MINUTE, Curve, Fact
from companion_cdi.armband import CHANNELS
from companion_cdi.belief import Belief
from companion_cdi.food import Food, Meal
from companion_cdi.grid import Array
from companion_cdi.inputs import SOURCES, Inputs
from companion_cdi.standing import WAKING_HOURS

MEAL_LABELS = {1: "Small meal", 2: "Medium meal", 3: "Large meal"}
CURVE_MINUTES = np.arange(0.0, 301.0, 5.0)
INPUT_LABELS = {"meal": "Meals", "clock": "Time of day"} | {kind: channel.label for kind, channel in CHANNELS.items()}

_RECENT = 2 * HOUR
_CURVES = (
    "The curves show what a meal eaten {} adds to the forecast. "
    "The forecast itself also moves with earlier meals, activity, the last fingerstick and the time of day."
)
_MEMBERS = np.array([source == SOURCES for source in INPUT_LABELS], dtype=float)
_MEMORY_READINGS = 200
_GROUP = "How far each input usually moves the estimate"


class Influence:
    """The standard deviation of each input's part of the estimate, over the recent readings."""

    def __init__(self) -> None:
        self._count = 0
        self._moments = np.zeros((2, len(INPUT_LABELS)))

    def add(self, row: Array, weights: Array) -> None:
        parts = _MEMBERS @ (row * weights)
        self._count = min(self._count + 1, _MEMORY_READINGS)
        self._moments += (np.array([parts, parts**2]) - self._moments) / self._count

    def facts(self, time: float, inputs: Inputs, weights: Array) -> list[Fact]:
        """The largest first. Armband signals not seen for a day are left out."""
        if self._count < 4:
            return []
        mean, square = self._moments
        sizes = math.exp(weights[0] + mean.sum()) * np.sqrt(np.abs(square - mean**2))
        worn = [kind for kind, signal in inputs.signals.items() if time - signal.last_read < DAY]
        facts = [
            Fact(INPUT_LABELS[source], size, "mg/dL", _GROUP)
            for size, source in sorted(zip(sizes.tolist(), INPUT_LABELS, strict=True), reverse=True)
            if source in worn or source not in CHANNELS
        ]
        return facts if worn else [*facts, Fact("Armband", "no readings in the last day", group=_GROUP)]


def meal_curves(time: float, hour: float, inputs: Inputs, belief: Belief) -> tuple[list[Curve], str]:
    """What a meal adds to the forecast, and a sentence on that.

    While the last meal is recent, each size stands in its place, so that the page agrees with the forecast after it.
    """
    before = inputs.food.meals.copy()
    last = before.pop() if before and time - before[-1].time <= _RECENT else None
    start, start_hour = (last.time, last.hour) if last else (time, hour)
    ahead = CURVE_MINUTES + (start - time) / MINUTE

    def path(*meal: Meal) -> Array:
        rows = inputs.rows(time, hour, ahead, Food([*before, *meal]))
        return np.exp(belief.predict(time + np.maximum(ahead, 0) * MINUTE, rows)[0])

    meals = {label: Meal(start, start_hour, size, {}) for size, label in MEAL_LABELS.items()}
    if last and (last.grams or last.slot is not None):
        meals["Your last meal"] = last
    without = path()
    curves = [Curve(label, CURVE_MINUTES.tolist(), (path(meal) - without).tolist()) for label, meal in meals.items()]
    return curves, _CURVES.format("in the place of your last one" if last else "now")


def best_fingerstick_time(time: float, hour: float, inputs: Inputs, belief: Belief, meter_variance: float) -> float:
    """The quarter hour, within the next four waking hours, at which the weights would gain most."""
    ahead = np.arange(-time / MINUTE % 15, DAY / MINUTE, 15)
    hours = (hour + ahead / 60) % 24
    ahead = ahead[(WAKING_HOURS[0] <= hours) & (hours < WAKING_HOURS[1])][:16]
    times = time + ahead * MINUTE
    return float(times[belief.lesson(times, inputs.rows(time, hour, ahead), meter_variance).argmax()])

"""The last three weeks of the published model's inputs, and its rules for a removed armband."""

from collections.abc import Callable, Iterable

import numpy as np

from companion.api import DAY, HOUR, MINUTE, Event
from companion_cdi.armband import CHANNELS
from companion_cdi.grid import STEP, STEP_MINUTES, Array, step_of
from companion_cdi.paper.network import CLOCK, MEAL

KEPT_STEPS = round(21 * DAY / STEP)
_SHORT_GAP = round(HOUR / STEP)
_DAY_MINUTES = DAY / MINUTE


class _Series:
    """A value for each step, in a ring; NaN where there is none."""

    def __init__(self, step: int) -> None:
        self._ring = np.full(KEPT_STEPS, np.nan, dtype=np.float32)
        self._step, self._total, self._count = step, 0.0, 0

    def add(self, step: int, value: float, *, adding_up: bool) -> None:
        if step > self._step:
            if step > self._step + 1:
                self._ring[np.arange(max(self._step + 1, step - KEPT_STEPS), step) % KEPT_STEPS] = np.nan
            self._step, self._total, self._count = step, 0.0, 0
        self._total += value
        self._count += 1
        self._ring[step % KEPT_STEPS] = self._total if adding_up else self._total / self._count

    def at(self, steps: np.ndarray[tuple[int], np.dtype[np.int64]]) -> Array:
        known = (self._step - KEPT_STEPS < steps) & (steps <= self._step)
        return np.where(known, self._ring[steps % KEPT_STEPS], np.nan).astype(float)


class InputLog:
    def __init__(self) -> None:
        self._series: dict[str, _Series] = {}

    def add(self, event: Event) -> None:
        kind, value, step = event.kind, event.value, step_of(event.time)
        if kind == MEAL:
            value = min(max(value, 1), 3)
        elif not CHANNELS[kind].least <= value <= CHANNELS[kind].most:
            return
        if kind not in self._series:
            self._series[kind] = _Series(step)
        self._series[kind].add(step, value, adding_up=kind == MEAL)

    def inputs(
        self, names: Iterable[str], first: int, last: int, hour: Callable[[float], float], *, live: bool
    ) -> dict[str, Array]:
        """The steps from `first` through `last`. NaN stands for an input's initial value."""
        steps = np.arange(first - _SHORT_GAP, last + 1)
        inputs = {}
        for name in names:
            if name == CLOCK:
                inputs[name] = _minute_of_day(first, last, hour)
                continue
            values = self._series[name].at(steps) if name in self._series else np.full(len(steps), np.nan)
            inputs[name] = (values if name == MEAL else fill_short_gaps(values, live=live))[_SHORT_GAP:]
        return inputs


def fill_short_gaps(values: Array, *, live: bool) -> Array:
    """A gap of up to an hour gets the mean of its two sides. A live value cannot know the far side, so holds."""
    known, index = ~np.isnan(values), np.arange(len(values))
    before = np.maximum.accumulate(np.where(known, index, 0))
    if live:
        return np.where(index - before <= _SHORT_GAP, values[before], np.nan)
    after = np.minimum.accumulate(np.where(known, index, index[-1])[::-1])[::-1]
    return np.where(after - before - 1 <= _SHORT_GAP, (values[before] + values[after]) / 2, np.nan)


def _minute_of_day(first: int, last: int, hour: Callable[[float], float]) -> Array:
    minutes: Array = (round(60 * hour(first * STEP)) + STEP_MINUTES * np.arange(last + 1 - first)) % _DAY_MINUTES
    if minutes[-1] == round(60 * hour(last * STEP)):
        return minutes
    # The clocks changed on the way.
    return np.array([round(60 * hour(step * STEP)) for step in range(first, last + 1)], dtype=float)

"""The filter of `cdi` with a way back, so that each estimate gains from the readings after it too."""

import math
from typing import NamedTuple

import numpy as np

from companion_cdi.belief import PASSING, Belief, transitions
from companion_cdi.grid import Array
from companion_cdi.prior import Prior


class _Question(NamedTuple):
    times: Array
    mean: Array
    variance: Array
    shared: Array
    """The covariance of glucose with the state, at each time."""


class _Correction(NamedTuple):
    time: float
    loading: Array
    shared: Array
    error: float


class _Fading(NamedTuple):
    part: slice
    kept: float


class _Exchange(NamedTuple):
    part: slice
    leaving: str
    coming: str


class Smoother(Belief):
    """Notes each step of the filter, and then undoes them in turn: the modified Bryson-Frazier smoother."""

    def __init__(self, prior: Prior) -> None:
        super().__init__(prior)
        self._steps: list[_Question | _Correction | _Fading | _Exchange] = []

    def ask(self, times: Array, rows: Array) -> None:
        """Note that glucose is wanted at these times, which lie between the last reading and the next."""
        loadings, then, _ = self._loadings(times, rows)
        shared = loadings @ self._covariance
        carried = shared[:, PASSING] - loadings[:, PASSING]
        shared[:, PASSING] = (transitions(times - self._time) @ carried[..., None])[..., 0] + then
        self._steps.append(_Question(times, *self.predict(times, rows), shared))

    def answers(self) -> list[tuple[Array, Array]]:
        """For each time that `ask` was called, the means and the variances given every reading."""
        size = len(self._mean)
        pull, certainty, time = np.zeros(size), np.zeros((size, size)), math.inf  # What later readings say, as of when.
        pull_on: dict[str, Array] = {}
        answers = []
        for step in reversed(self._steps):
            if isinstance(step, _Question):
                shared = step.shared.copy()
                shared[:, PASSING] = (transitions(time - step.times) @ shared[:, PASSING, None])[..., 0]
                variance = np.maximum(step.variance - np.vecdot(shared @ certainty, shared), 0)
                answers.append((step.mean + shared @ pull, variance))
            elif isinstance(step, _Correction):
                kept, time = transitions(np.array(time - step.time)), step.time
                pull[PASSING] = pull[PASSING] @ kept
                certainty[PASSING] = kept.T @ certainty[PASSING]
                certainty[:, PASSING] = certainty[:, PASSING] @ kept
                pull += step.loading * (step.error - step.shared @ pull)
                known = certainty @ step.shared
                change = np.outer(step.loading, step.loading * (1 + step.shared @ known) / 2 - known)
                certainty += change + change.T
            else:
                if isinstance(step, _Exchange):
                    pull_on[step.coming] = pull[step.part].copy()
                share = step.kept if isinstance(step, _Fading) else 0.0
                pull[step.part] *= share
                certainty[step.part] *= share
                certainty[:, step.part] *= share
                if isinstance(step, _Exchange):  # What a name's later servings showed goes back to its earlier ones.
                    pull[step.part] = pull_on.pop(step.leaving, 0.0)
        return answers[::-1]

    def _correct(self, loading: Array, shared: Array, error: float) -> None:
        super()._correct(loading, shared, error)
        self._steps.append(_Correction(self._time, loading, shared, error))

    def _fade(self, part: slice, kept: float) -> None:
        super()._fade(part, kept)
        self._steps.append(_Fading(part, kept))

    def _exchange(self, part: slice, leaving: str, coming: str) -> None:
        super()._exchange(part, leaving, coming)
        self._steps[-1] = _Exchange(part, leaving, coming)  # In the place of its own fading.

"""A Kalman filter over one person's weights and over what the inputs leave unexplained, all in log glucose."""

import math
from functools import lru_cache

import numpy as np

from companion.api import DAY, HOUR, MINUTE
from companion_cdi.food import SHAPE_COUNT, SLOTS
from companion_cdi.grid import Array
from companion_cdi.inputs import SHARED, SOURCES, SPREAD_COLUMNS
from companion_cdi.prior import Prior
from companion_cdi.surprise import Blame

_SWING_SECONDS = 25 * MINUTE
"""The error over one meal, or an unlogged one, is a smooth swing (Matérn 3/2) that is mostly over after three times
this. Its size follows the meals and the clock."""
DRIFT, DRIFT_SECONDS = 0.03, 2 * DAY
"""The size and the duration of good and bad days."""

_SENSOR_BIAS, _SENSOR_BIAS_SECONDS = 0.06, 10 * DAY
_LEAST_SWING = 0.06
_BLIND_SECONDS = 3 * HOUR
_FORGETTING_SECONDS = 365 * DAY
_LONGEST_WAIT = 1000 * DAY

_OWN_SHAPES = 0.08 * np.maximum(1 - np.abs(np.arange(SHAPE_COUNT)[:, None] - [2, 4, 6]) / 2, 0)
"""How a named meal may differ from others like it: early, in the middle and late."""
_OWN = _OWN_SHAPES.shape[1]
_MOST_NAMES = 200

_SWING, _SLOPE, _DRIFT, _BIAS = range(4)
PASSING, _LASTING = slice(0, 4), slice(4, None)
_RATES = 1 / np.array([_SWING_SECONDS, _SWING_SECONDS, DRIFT_SECONDS, _SENSOR_BIAS_SECONDS])
_UNIT = np.eye(4)
_TURN = np.pad([[1.0, 1.0], [-1.0, -1.0]], (0, 2)) / _SWING_SECONDS


def transitions(waits: Array) -> Array:
    """What becomes of the passing part of the state over each of these numbers of seconds."""
    waits = np.minimum(waits, _LONGEST_WAIT)[..., None, None]
    matrices: Array = (_UNIT + waits * _TURN) * np.exp(-waits * _RATES)
    return matrices


@lru_cache(maxsize=16)
def _passage(wait: float) -> tuple[Array, Array]:
    """The transition, and the covariance that it adds."""
    kept = transitions(np.array(wait))
    return kept, _UNIT - kept @ kept.T


class Belief:
    """Each part of the state is in its own standard deviations, so that it starts at zero with a variance of one.

    The parts are the swing and its slope, the drift, a CGM's bias, the ways in which people differ from the prior's
    mean, and the own responses of the last few named meals. Those of other names wait outside the filter.
    """

    def __init__(self, prior: Prior) -> None:
        self._usual = np.pad(prior.mean, (0, len(SOURCES) - SHARED))
        self._spread = np.zeros(len(SOURCES))
        self._spread[SPREAD_COLUMNS] = prior.spread
        ways = prior.factor.shape[1]
        self._factor = np.pad(prior.factor, ((0, len(SOURCES) - SHARED), (0, SLOTS * _OWN)))
        self._factor[SHARED:, ways:] = np.kron(np.eye(SLOTS), _OWN_SHAPES)
        self._personal = slice(PASSING.stop, PASSING.stop + ways)
        self._mean = np.zeros(PASSING.stop + self._factor.shape[1])
        self._covariance = np.eye(len(self._mean))
        self._earlier = np.zeros((2, len(self._mean)))
        self._time = self._copied = -math.inf
        self._forgotten = math.inf
        self._slots: dict[str, int] = {}
        self._waiting: dict[str, list[list[float]]] = {}
        """By name, the longest unused first: the mean, and under it the covariance."""

    @property
    def weights(self) -> Array:
        return self._usual + self._factor @ self._mean[_LASTING]

    def predict(self, times: Array, rows: Array) -> tuple[Array, Array]:
        """The mean and the variance of blood glucose."""
        loadings, _, unforeseen = self._loadings(times, rows)
        variance = np.vecdot(loadings @ self._covariance, loadings) + unforeseen
        return rows @ self._usual + loadings @ self._mean, variance

    def predict_blind(self, row: Array) -> tuple[float, float]:
        """The same from the weights of some hours ago, so that a CGM's latest readings cannot flatter it."""
        loading = row @ self._factor
        variance = loading @ self._covariance[_LASTING, _LASTING] @ loading + self._swing_variance(row) + DRIFT**2
        return float(row @ self._usual + loading @ self._earlier[0, _LASTING]), float(variance)

    def lesson(self, times: Array, rows: Array, noise: float) -> Array:
        """How much of the weights' doubt about each time a reading at that time would remove."""
        loadings, _, unforeseen = self._loadings(times, rows)
        shared = loadings @ self._covariance
        variance = np.vecdot(shared, loadings) + unforeseen
        lesson: Array = np.vecdot(shared[:, _LASTING], loadings[:, _LASTING]) ** 2 / (variance + noise)
        return lesson

    def learn(self, time: float, row: Array, value: float, noise: float, blame: Blame, *, sensor: bool = False) -> None:
        """`noise` is the reading's usual variance. What is blamed on something else spares the weights."""
        self._move_to(time)
        swing = math.sqrt(self._swing_variance(row))
        self._covariance[_SWING, _SWING] += blame.passing / swing**2
        self._covariance[_DRIFT, _DRIFT] += blame.lasting / DRIFT**2
        if blame.level:
            way = self._factor[0] / (self._factor[0] @ self._factor[0])
            self._covariance[_LASTING, _LASTING] += blame.level * np.outer(way, way)
        loading = np.concatenate([(swing, 0.0, DRIFT, sensor * _SENSOR_BIAS), row @ self._factor])
        shared = self._covariance @ loading
        deviation = math.sqrt(loading @ shared + noise + blame.reading)
        error = value - row @ self._usual - loading @ self._mean
        self._correct(loading / deviation, shared / deviation, error / deviation)

    def change_sensor(self) -> None:
        self._fade(slice(_BIAS, _BIAS + 1), 0.0)

    def slot_for(self, name: str) -> tuple[int, bool]:
        """Bring a named meal's own response into the filter. Gives its slot, and whether it is new there."""
        known = name in self._slots
        if known:
            slot = self._slots.pop(name)
        else:
            leaving = next(iter(self._slots)) if len(self._slots) == SLOTS else ""
            slot = self._slots.pop(leaving, len(self._slots))
            start = self._personal.stop + slot * _OWN
            self._exchange(slice(start, start + _OWN), leaving, name)
        self._slots[name] = slot
        return slot, not known

    def _exchange(self, part: slice, leaving: str, coming: str) -> None:
        """A response keeps its own mean and covariance while it waits, but not what it shares with the rest."""
        if leaving:
            self._waiting[leaving] = np.vstack([self._mean[part], self._covariance[part, part]]).tolist()
        self._fade(part, 0.0)
        if learnt := self._waiting.pop(coming, None):
            self._mean[part], self._covariance[part, part] = learnt[0], learnt[1:]
        self._earlier[:, part] = self._mean[part]
        if len(self._waiting) > _MOST_NAMES:
            del self._waiting[next(iter(self._waiting))]

    def _correct(self, loading: Array, shared: Array, error: float) -> None:
        """The Kalman update, with all three in standard deviations of the error."""
        self._mean += shared * error
        self._covariance -= shared[:, None] @ shared[None]

    def _fade(self, part: slice, kept: float) -> None:
        """Let a part of the state slide back towards where it started."""
        self._mean[part] *= kept
        self._covariance[part] *= kept
        self._covariance[:, part] *= kept
        self._covariance[part, part] += (1 - kept**2) * np.eye(part.stop - part.start)

    def _swing_variance(self, rows: Array) -> Array:
        return np.maximum(rows @ self._spread, _LEAST_SWING**2)

    def _loadings(self, times: Array, rows: Array) -> tuple[Array, Array, Array]:
        """How glucose at later times depends on the state as it stands, how on the passing part as it will then
        stand, and the variance that is added on the way."""
        then = np.zeros((len(times), PASSING.stop))
        then[:, _SWING], then[:, _DRIFT] = np.sqrt(self._swing_variance(rows)), DRIFT
        now = (then[:, None] @ transitions(times - self._time))[:, 0]
        return np.concatenate([now, rows @ self._factor], axis=1), then, np.vecdot(then - now, then + now)

    def _move_to(self, time: float) -> None:
        kept, added = _passage(time - self._time)
        self._mean[PASSING] = kept @ self._mean[PASSING]
        self._covariance[PASSING] = kept @ self._covariance[PASSING]
        self._covariance[:, PASSING] = self._covariance[:, PASSING] @ kept.T
        self._covariance[PASSING, PASSING] += added
        self._time = time
        if time - self._copied >= _BLIND_SECONDS:
            self._earlier, self._copied = np.array([self._earlier[1], self._mean]), time
        self._forgotten = min(self._forgotten, time)
        if time - self._forgotten >= DAY:  # People change, so the weights slide back towards the prior.
            self._fade(self._personal, math.exp((self._forgotten - time) / _FORGETTING_SECONDS))
            self._forgotten = time

"""What to blame when a fingerstick is far from the estimate: the meter, a passing cause, or a lasting change."""

import math
from typing import NamedTuple

from companion.api import DAY, HOUR, MINUTE

_UNUSUAL, _DOUBTFUL = 2.0, 3.3
"""Standard deviations from the prediction, beyond which a reading teaches less, and is not taken on trust."""
_LASTING = 2.6
"""Two fingersticks hours apart, both this far off on one side, show a lasting change."""
_REPEAT_WITHIN = 30 * MINUTE
_SAME_CAUSE = 3 * HOUR


class Blame(NamedTuple):
    """Variances of log glucose, beyond those that the filter expects."""

    reading: float = 0.0
    """Such as sugar on the finger."""
    passing: float = 0.0
    """Such as an unlogged meal."""
    lasting: float = 0.0
    """Such as an illness."""
    level: float = 0.0
    """Of someone whose glucose runs higher or lower than that of most people in the prior."""


class Surprise:
    """Remembers how far off the last fingerstick was."""

    def __init__(self) -> None:
        self.time = -math.inf
        self._deviations, self._doubted = 0.0, False

    def in_doubt(self, time: float) -> bool:
        """Either the last fingerstick or the estimate is badly wrong, and nothing has yet said which."""
        return self._doubted and time - self.time < _SAME_CAUSE

    def is_refuted(self, time: float, deviations: float) -> bool:
        """Whether this fingerstick is the repeat of a doubted one, and does not bear it out."""
        return self._doubted and time - self.time <= _REPEAT_WITHIN and not self._agrees(time, deviations)

    def blame(self, time: float, deviations: float, variance: float, *, stranger: bool) -> Blame:
        """Of a `stranger` too little is known yet to doubt a fingerstick."""
        agrees, apart = self._agrees(time, deviations), time - self.time
        self.time, self._deviations = time, deviations
        self._doubted = abs(deviations) > _DOUBTFUL and not agrees and not stranger
        blamed = variance * (deviations / _UNUSUAL) ** 2
        if self._doubted:
            return Blame(reading=blamed)
        excess = max(blamed - variance, 0.0)
        if stranger:
            return Blame(level=excess)
        return Blame(lasting=excess) if agrees and apart >= _SAME_CAUSE else Blame(passing=excess)

    def _agrees(self, time: float, deviations: float) -> bool:
        least = _UNUSUAL if time - self.time < _SAME_CAUSE else _LASTING
        both_unusual = min(abs(deviations), abs(self._deviations)) > least
        return both_unusual and deviations * self._deviations > 0 and time - self.time <= DAY

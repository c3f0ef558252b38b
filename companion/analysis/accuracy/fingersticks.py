"""Which fingersticks an estimator is scored on. `evaluate`, `fit` and the Calibration page all ask here."""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from companion.analysis.accuracy.measures import Pairs
from companion.api import MINUTE, Estimate, Event
from companion.estimation.outputs import Check

_REPEAT = 30 * MINUTE
_Test = TypeVar("_Test", Event, Check)


def scored(tests: Sequence[_Test]) -> list[_Test]:
    """A quick repeat has all but been seen, and HI or LO on a meter is no number. They are in time order."""
    apart = np.diff([test.time for test in tests], prepend=-math.inf) > _REPEAT
    return [test for test, alone in zip(tests, apart, strict=True) if alone and test.value > 0 and not test.flag]


def predictions(checks: Sequence[Check], estimator: str) -> Pairs:
    """The scored fingersticks that this estimator predicted, each with what it said before seeing it."""
    tests = scored([check for check in checks if check.estimator == estimator])
    table = [(test.value, *_numbers(test.before)) for test in tests if test.before]
    return Pairs(*np.array(table, float).reshape(-1, 4).T)


def _numbers(estimate: Estimate) -> tuple[float | None, ...]:
    return estimate.glucose, estimate.low, estimate.high

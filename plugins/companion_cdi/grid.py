"""The five-minute steps on which both virtual sensors work, and the paths that they project."""

import numpy as np
from numpy.typing import NDArray

from companion.api import MINUTE, Forecast

Array = NDArray[np.float64]

STEP_MINUTES = 5.0
STEP = STEP_MINUTES * MINUTE

AHEAD = np.array([0.0, 10.0, 20.0, 30.0, 45.0, 60.0, 90.0, 120.0])
"""The minutes of a path: now, and then the forecast."""

GLUCOSE_RANGE = (20.0, 600.0)
"""What a meter can read, in mg/dL."""

NINE_IN_TEN = 1.645
"""Half the width of a normal distribution's central 90%, in standard deviations."""


def step_of(time: float) -> int:
    """The step that ends at or just after `time`."""
    return -int(-time // STEP)


def as_forecast(path: Array) -> Forecast:
    """`path` has the rows glucose, low and high, and a column for each of `AHEAD`."""
    glucose, low, high = path[:, 1:].tolist()
    return Forecast(AHEAD[1:].tolist(), glucose, low, high)

"""The measures and the acceptability criteria of Rollins et al. 2014, eq. 15 to 18."""

from typing import NamedTuple

import numpy as np

from companion_cdi.grid import Array


class Measures(NamedTuple):
    ae: float
    """Average error: measured less estimated."""
    aae: float
    """Average absolute error."""
    raae: float
    """AAE over the standard deviation of the measurements; infinite if they are all the same."""
    r: float

    @property
    def accepted(self) -> bool:
        return self.r >= 0.6 or self.r >= max(0.4, min(0.05 * self.aae - 0.4, self.raae - 0.2))


def correlation(first: Array, second: Array) -> float:
    """Zero where either is constant."""
    first, second = first - first.mean(), second - second.mean()
    squares = float(first @ first), float(second @ second)
    return float(first @ second / np.sqrt(squares[0] * squares[1])) if min(squares) > 1e-12 else 0.0


def measure(measured: Array, estimated: Array) -> Measures:
    """Of at least two pairs."""
    errors = measured - estimated
    aae, deviation = float(np.abs(errors).mean()), float(measured.std(ddof=1))
    return Measures(
        float(errors.mean()), aae, aae / deviation if deviation else np.inf, correlation(measured, estimated)
    )

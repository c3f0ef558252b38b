"""Whether two groups differ by more than chance would give."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from companion.analysis.arrays import Floats, Mask

FALSE_ALARMS = 0.05
"""How often a question may be answered with a difference when there is none."""


class Difference(NamedTuple):
    size: float
    margin: float
    """A size up to this could be chance."""

    @property
    def clear(self) -> bool:
        return abs(self.size) > self.margin


def margin(variance: float, freedom: int, chance: float = FALSE_ALARMS) -> float:
    """What Student's t exceeds with that chance, either way, for a mean with this variance."""
    return _student(freedom, chance) * math.sqrt(variance) if freedom > 0 else math.inf


@lru_cache
def _student(freedom: int, chance: float) -> float:
    """With t = √freedom × tan(angle), the density of the angle is in proportion to cos(angle) ** (freedom - 1)."""
    angles = np.linspace(0, min(math.pi / 2, 12 / math.sqrt(freedom)), 20_001)
    density = np.cos((angles[1:] + angles[:-1]) / 2) ** (freedom - 1)
    within = np.append(0, density.cumsum()) / density.sum()
    return math.sqrt(freedom) * math.tan(np.interp(1 - chance, within, angles))


def difference(values: Floats, chosen: Mask, *others: Floats, doubt: float = 0.0, questions: int = 1) -> Difference:
    """By how much the chosen values exceed the rest, by least squares, with the `others` held equal.

    `doubt` is a variance of the result that the scatter of the values does not show. The `questions` that are
    asked together share `FALSE_ALARMS`.
    """
    held = np.column_stack([np.ones(len(values)), *others])
    both = np.column_stack([values, chosen])
    fit, _, rank, _ = np.linalg.lstsq(held, both)
    left, own = (both - held @ fit).T
    freedom, weight = len(values) - int(rank) - 1, float(own @ own)
    if freedom < 1 or weight < 1e-9:
        return Difference(0.0, math.inf)
    size = float(own @ left) / weight
    scatter = float(((left - size * own) ** 2).sum()) / freedom
    return Difference(size, max(margin(scatter / weight + doubt, freedom, FALSE_ALARMS / questions), 1e-6))

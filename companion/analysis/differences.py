"""Whether two groups differ by more than chance would give."""

import math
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
    from scipy.special import stdtrit  # It takes longer to load than a report takes to make.

    return float(stdtrit(freedom, 1 - chance / 2)) * math.sqrt(variance) if freedom > 0 else math.inf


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

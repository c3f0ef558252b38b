"""Where a trace went past the low or the high limit."""

from collections.abc import Iterable

import numpy as np

from companion.ui.plot.thinning import Shape, Values

_MOST = 20


def extremes(shapes: Iterable[Shape | None], limit: float, sign: int) -> tuple[Values, Values]:
    """The time and value of the furthest point of each stretch above (1) or below (-1) the limit; the worst few."""
    found = [np.empty((2, 0))]
    for shape in filter(None, shapes):
        edge = shape.high if sign > 0 else shape.low
        values = edge if shape.condensed and edge is not None else shape.values
        past = np.flatnonzero(sign * values > sign * limit)
        if len(past):
            stretch = past - np.arange(len(past))  # The same for neighbours.
            worst_first = np.argsort(-sign * values[past], kind="stable")
            worst = past[worst_first[np.unique(stretch[worst_first], return_index=True)[1]]]
            found.append(np.array([shape.times[worst], values[worst]]))
    times, values = np.concatenate(found, axis=1)
    kept = np.argsort(-sign * values, kind="stable")[:_MOST]
    return times[kept], values[kept]

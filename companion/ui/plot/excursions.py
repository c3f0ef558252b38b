"""Where a trace went past the low or the high limit."""

from collections.abc import Iterable

import numpy as np

from companion.ui.plot.thinning import Shape, Values

_MOST = 30


def extremes(shapes: Iterable[Shape | None], limit: float, sign: int) -> tuple[Values, Values]:
    """The time and value of the furthest point of each stretch above (1) or below (-1) the limit; the worst few."""
    found = []
    for shape in filter(None, shapes):
        edge = shape.high if sign > 0 else shape.low
        values = edge if shape.condensed and edge is not None else shape.values
        past = np.flatnonzero(sign * values > sign * limit)
        for stretch in np.split(past, np.flatnonzero(np.diff(past) > 1) + 1) if len(past) else ():
            worst = stretch[np.argmax(sign * values[stretch])]
            found.append((shape.times[worst], values[worst]))
    points = np.array(sorted(found, key=lambda point: -sign * point[1])[:_MOST]).reshape(-1, 2)
    return points[:, 0], points[:, 1]

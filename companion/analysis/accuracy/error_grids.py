"""The Clarke (1987) and Parkes (2000) error grids. The reference is x and the estimate y, both in mg/dL.

A zone is a number from 0 for A to 4 for E. Parkes' corners are those of Pfützner et al. 2013.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from companion.analysis.arrays import Floats, Indices

ZONES = "ABCDE"

Line = tuple[tuple[float, float], ...]


class Grid(NamedTuple):
    name: str
    zones: Callable[[Floats, Floats], Indices]
    limit: float
    """How far both axes are drawn."""
    lines: tuple[Line, ...]
    letters: tuple[tuple[str, float, float], ...]
    """Where the zones' letters are written."""


def clarke_zones(x: Floats, y: Floats) -> Indices:
    opposite = ((x <= 70) & (y >= 180)) | ((x >= 180) & (y <= 70))
    accurate = (5 * np.abs(y - x) <= x) | ((x < 70) & (y < 70))
    overcorrecting = ((x >= 130) & (x <= 180) & (y < 1.4 * (x - 130))) | ((x > 70) & (y > x + 110))
    undetected = (y >= 70) & (y < 180) & ((x < 70) | (x > 240))
    return np.select([opposite, accurate, overcorrecting, undetected], [4, 0, 2, 3], 1)


# Type 1 diabetes, from the A/B boundary outwards.
_PARKES_UPPER: tuple[Line, ...] = (
    ((0, 50), (30, 50), (140, 170), (280, 380), (430, 550)),
    ((0, 60), (30, 60), (50, 80), (70, 110), (260, 550)),
    ((0, 100), (25, 100), (50, 125), (80, 215), (125, 550)),
    ((0, 150), (35, 155), (50, 550)),
)
_PARKES_LOWER: tuple[Line, ...] = (
    ((50, 0), (50, 30), (170, 145), (385, 300), (550, 450)),
    ((120, 0), (120, 30), (260, 130), (550, 250)),
    ((250, 0), (250, 40), (550, 150)),
)


def parkes_zones(x: Floats, y: Floats) -> Indices:
    """Zones of the type 1 grid. A point on a boundary takes the better zone."""
    crossed = [y > _along(x, *np.transpose(line)) for line in _PARKES_UPPER]
    crossed += [x > _along(y, *np.transpose(line)[::-1]) for line in _PARKES_LOWER]
    zones: Indices = np.sum(crossed, axis=0)
    return zones


def _along(at: Floats, given: Floats, found: Floats) -> Floats:
    """One coordinate of a line from the other, continuing its last piece past the edge of the grid."""
    slope = (found[-1] - found[-2]) / (given[-1] - given[-2])
    return np.asarray(np.interp(at, given, found) + slope * np.maximum(at - given[-1], 0))


CLARKE = Grid(
    "Clarke",
    clarke_zones,
    400,
    (
        ((0, 70), (70 / 1.2, 70), (400 / 1.2, 400)),
        ((70, 0), (70, 56), (400, 320)),
        ((70, 84), (70, 400)),
        ((0, 180), (70, 180), (290, 400)),
        ((130, 0), (180, 70)),
        ((180, 0), (180, 70), (400, 70)),
        ((240, 70), (240, 180), (400, 180)),
    ),
    (
        ("A", 372, 378),
        ("B", 285, 370),
        ("B", 375, 245),
        ("C", 160, 370),
        ("C", 165, 18),
        ("D", 30, 130),
        ("D", 375, 125),
        ("E", 30, 370),
        ("E", 375, 30),
    ),
)

PARKES = Grid(
    "Parkes (type 1)",
    parkes_zones,
    550,
    _PARKES_UPPER + _PARKES_LOWER,
    (
        ("A", 505, 515),
        ("B", 320, 515),
        ("B", 515, 330),
        ("C", 180, 515),
        ("C", 515, 188),
        ("D", 84, 515),
        ("D", 515, 65),
        ("E", 24, 515),
    ),
)

"""Turning predicted changes into a path whose band is calibrated on the person's own errors."""

import numpy as np

from companion.api import Fact, Forecast, Recent
from companion_forecast.learning import Backlog
from companion_forecast.series import MINUTES, USUAL_ERROR, Array, Moments

LOWEST, HIGHEST = 30.0, 600.0
"""No path or band leaves this range of mg/dL, unless glucose is outside it already."""
TAIL = 0.05
"""The share of outcomes that belongs on either side of the band."""

_POINTS = len(MINUTES)
_SIDES = np.array([[-1.0], [1.0]])
_GAIN = 6.0
"""The inverse of how fast a normal tail of 5% shrinks with the logarithm of the band's width."""
_SETTLED = 1200
"""The count of outcomes at which the steps stop shrinking, so that the band can follow a change."""
_LEAST_STRETCH, _MOST_STRETCH = 0.35, 4.0
_USUAL_WIDTHS: Array = np.tile(1.645 * USUAL_ERROR / 140, (2, 1))


def widths_by_level(glucose: float) -> Array:
    """How far the band reaches below and above the path, for a model that has no view of its own errors."""
    return _USUAL_WIDTHS * max(glucose, 90.0)


class Band:
    """Each edge at each point widens after a miss and narrows after a hit, until it is missed one time in twenty."""

    def __init__(self, trust: int = 200) -> None:
        """`trust` is the number of outcomes that the widths as given are worth."""
        self._trust = trust
        self._backlog = Backlog()
        self._stretch = np.tile(_SIDES, _POINTS)
        """Negative for the lower edge."""
        self._outcomes = 0
        self._misses = np.zeros(_POINTS)

    def forecast(self, recent: Recent, change: Array, widths: Array) -> Forecast:
        """`widths` has a row for below and one for above."""
        return Forecast(MINUTES, *self.paths(Moments([recent]), change[None], widths[None])[0].tolist())

    def paths(self, moments: Moments, changes: Array, widths: Array) -> Array:
        """For each moment, the rows glucose, low and high."""
        now = moments.values[:, None, None]
        lowest, highest = np.minimum(LOWEST, now), np.maximum(HIGHEST, now)
        paths, drawn = np.minimum(np.maximum(now + changes[:, None], lowest), highest), []
        for part in self._backlog.walk(moments, self._learn):
            drawn.append(edges := paths[part] + self._stretch * widths[part])
            self._backlog.add(moments.times[part], edges - now[part])
        return np.concatenate((paths, np.minimum(np.maximum(np.concatenate(drawn), lowest), highest)), axis=1)

    def facts(self) -> list[Fact]:
        if not self._outcomes:
            return []
        held = 100 * (1 - self._misses / self._outcomes)
        return [
            Fact("Forecasts checked", str(self._outcomes), group="Band"),
            *(
                Fact(f"Held at {ahead} minutes", f"{held[MINUTES.index(ahead)]:.0f}%", group="Band")
                for ahead in (30, 60)
            ),
        ]

    def _learn(self, edges: Array, changes: Array) -> None:
        missed = _SIDES * (changes[:, None] - edges) > 0
        self._outcomes += len(missed)
        self._misses += missed.sum(axis=(0, 1))
        step = _GAIN / min(self._trust + self._outcomes, _SETTLED) * (missed - TAIL).sum(axis=0)
        self._stretch = _SIDES * (np.abs(self._stretch) * np.exp(step)).clip(_LEAST_STRETCH, _MOST_STRETCH)

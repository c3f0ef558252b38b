"""Saved states of the pipeline, from which the monitor recomputes."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from companion.api import MINUTE

SPACING = 15 * MINUTE


class Checkpoint(NamedTuple):
    time: float
    state: bytes


class Checkpoints:
    """Close together near the present and ever further apart behind it, so that their number stays small.

    None are thinned to more than `widest` seconds apart, which suits a replay that is scrubbed anywhere.
    """

    def __init__(self, saved: Iterable[Checkpoint] = (), widest: float = math.inf) -> None:
        self.saved, self._widest = list(saved), widest

    def due(self, time: float, until: float) -> bool:
        """On a long way to `until`, most would only be thinned out again."""
        spacing = max(SPACING, min(self._widest / 2, (until - time) / 16))
        return not self.saved or time - self.saved[-1].time >= spacing

    def add(self, checkpoint: Checkpoint) -> None:
        kept = [checkpoint]
        for index in range(len(self.saved) - 1, -1, -1):
            gap_without = kept[-1].time - self.saved[index - 1].time if index else math.inf
            if gap_without > min(self._widest, checkpoint.time - kept[-1].time) or not index:
                kept.append(self.saved[index])
        self.saved = kept[::-1]

    def before(self, time: float) -> Checkpoint | None:
        return next((checkpoint for checkpoint in reversed(self.saved) if checkpoint.time < time), None)

    def drop_from(self, time: float) -> None:
        self.saved = [checkpoint for checkpoint in self.saved if checkpoint.time < time]

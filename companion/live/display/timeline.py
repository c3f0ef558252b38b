"""What the monitor has given out so far, in a form that draws quickly at any span."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from companion.estimation.outputs import Check, Results
from companion.readings.rows import SENSOR, Row

Points = NDArray[np.float64]
"""One line a column: time first, rising."""

MEASURED, CALIBRATED, ESTIMATED = 0, 1, 2


def nature(row: Row) -> int:
    return ESTIMATED if row.virtual else MEASURED if row.estimator == SENSOR else CALIBRATED


class Columns:
    """A table that one thread changes at its end while others read it."""

    def __init__(self, width: int) -> None:
        self._buffer: Points = np.empty((width, 0))
        self.table: Points = self._buffer

    def __getstate__(self) -> Points:
        return self.table.copy()

    def __setstate__(self, table: Points) -> None:
        self._buffer = self.table = table

    def replace_after(self, after: float, points: Sequence[Sequence[float]] | Points) -> None:
        kept = int(np.searchsorted(self.table[0], after, "right"))
        end = kept + len(points)
        self.table = self._buffer[:, :kept]
        if end > self._buffer.shape[1]:
            self._buffer = np.empty((len(self._buffer), end + max(1024, end // 8)))
            self._buffer[:, :kept] = self.table
        if len(points):
            self._buffer[:, kept:end] = np.array(points).T
        self.table = self._buffer[:, :end]

    def part_after(self, after: float) -> "Columns":
        part = Columns(0)
        part._buffer = part.table = self.table[:, np.searchsorted(self.table[0], after, "right") :]
        return part

    def last_time(self, until: float) -> float:
        times = self.table[0]
        count = np.searchsorted(times, until, "right")
        return float(times[count - 1]) if count else -math.inf

    def prepend(self, points: Sequence[Sequence[float]]) -> None:
        if points:
            self._buffer = self.table = np.concatenate([np.array(points).T, self.table], axis=1)


class Timeline:
    def __init__(self) -> None:
        self.traces = {kind: Columns(4) for kind in (MEASURED, CALIBRATED, ESTIMATED)}
        """Time, glucose, low and high of the rows that may be shown, by their nature."""
        self.overlays: dict[str, Columns] = {}
        self.checks: list[Check] = []

    def replace_after(self, after: float, results: Results) -> None:
        points: dict[int, list[tuple[float, ...]]] = {kind: [] for kind in self.traces}
        overlaid: dict[str, list[tuple[float, ...]]] = {name: [] for name in self.overlays}
        calibrated = {check.time for check in results.checks if check.shown}
        for row in results.rows:
            # Between a sensor's readings, only a calibration makes a new point.
            new = row.scheduled or row.virtual or (nature(row) == CALIBRATED and row.time in calibrated)
            if row.estimate and row.status == "ok" and new:
                glucose, low, high = row.estimate[:3]
                band = (math.nan, math.nan) if low is None or high is None else (low, high)
                points[nature(row)].append((row.time, glucose, *band))
            for name, estimate in row.others:
                if estimate.status == "ok":
                    overlaid.setdefault(name, []).append((row.time, estimate.glucose))
        for kind, trace in self.traces.items():
            trace.replace_after(after, points[kind])
        self.overlays = {name: self.overlays.get(name) or Columns(2) for name in overlaid}
        for name, overlay in self.overlays.items():
            overlay.replace_after(after, overlaid[name])
        self._replace_checks(after, results.checks)

    def part_after(self, after: float) -> "Timeline":
        part = Timeline()
        part.traces = {kind: trace.part_after(after) for kind, trace in self.traces.items()}
        part.overlays = {name: overlay.part_after(after) for name, overlay in self.overlays.items()}
        part.checks = self.checks[bisect_right(self.checks, after, key=attrgetter("time")) :]
        return part

    def merge(self, after: float, part: "Timeline") -> None:
        """Replace all that comes after that time by another's `part_after` it."""
        for kind, trace in self.traces.items():
            trace.replace_after(after, part.traces[kind].table.T)
        names = part.overlays if after == -math.inf else self.overlays | part.overlays
        overlays = {name: self.overlays.get(name) or Columns(2) for name in names}
        for name, overlay in overlays.items():
            overlay.replace_after(after, part.overlays[name].table.T if name in part.overlays else ())
        self.overlays = overlays
        self._replace_checks(after, part.checks)

    def _replace_checks(self, after: float, checks: list[Check]) -> None:
        if checks or (self.checks and self.checks[-1].time > after):
            self.checks = self.checks[: bisect_right(self.checks, after, key=attrgetter("time"))] + checks

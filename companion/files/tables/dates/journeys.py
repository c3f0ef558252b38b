"""A device's clock that was set back on a journey west, so that its export shows some hours twice."""

import time
from typing import NamedTuple

import numpy as np

from companion.api import DAY, HOUR, MINUTE, SENSOR_KINDS
from companion.files.findings import EventColumns, Findings
from companion.files.tables.column import Floats, Integers, Mask

_SHORTEST, _LONGEST = 20 * MINUTE, 20 * HOUR
_QUARTER = 15 * MINUTE
"""Zones differ by whole quarters of an hour."""
_REGULAR = 20 * MINUTE
_AROUND = 3
_MOST = 200
_LONGEST_STAY = 240 * DAY


class _Step(NamedTuple):
    """The clock went from `last` back to `first`. The times from `start` to `end` ran on another zone's clock."""

    first: float
    last: float
    length: float
    start: float
    end: float

    def shifts(self, times: Floats, second: Mask) -> Floats:
        after = (times > self.last) | second
        if self.start == self.first:
            return np.where(after & (times < self.end), self.length, 0.0)
        return np.where(~after & (times > self.start), -self.length, 0.0)


def unfold_journeys(findings: Findings) -> None:
    """Moves one side of each step so that both passes count. The events must be in the order of the file."""
    series = [(batch, rows) for batch in findings.batches for rows in _sensor_series(batch)]
    found = (_steps_back(batch.time[rows], batch.value[rows]) for batch, rows in series)
    if not (steps := max(found, key=len, default=[])):
        return
    for number, batch in enumerate(findings.batches):
        times = batch.time.copy()
        for rows in _series(batch):
            own = batch.time[rows]
            times[rows] += sum(step.shifts(own, _second_pass(own, step)) for step in steps)
        findings.batches[number] = batch._replace(time=times)
    for step in steps:
        when = np.datetime64(int(step.last), "s").item().strftime("%d %b %Y")
        moved = (
            "after that were put as much later" if step.start == step.first else "before that were put as much earlier"
        )
        findings.remark(
            f"The clock steps back {step.length / HOUR:.3g} h on {when}, as on a journey west. "
            f"So that both passes count, the times {moved}."
        )


def _sensor_series(batch: EventColumns) -> list[Integers]:
    """Those that step back at all; an ordinary export is spared the rest."""
    if isinstance(batch.kind, str) and batch.kind not in SENSOR_KINDS:
        return []
    forwards = batch.time[1:] >= batch.time[:-1]
    if forwards.all() or not forwards.any():
        return []
    return [rows for rows in _series(batch) if isinstance(batch.kind, str) or batch.kind[rows[0]] in SENSOR_KINDS]


def _series(batch: EventColumns) -> list[Integers]:
    """The rows of each kind and source, oldest first even if the file has the newest first."""
    groups = [np.arange(len(batch.time))]
    for labels in (batch.kind, batch.source):
        if not isinstance(labels, str):
            groups = [rows[labels[rows] == each] for rows in groups for each in set(labels[rows].tolist())]
    return [rows if np.sign(np.diff(batch.time[rows])).sum() >= 0 else rows[::-1] for rows in groups]


def _steps_back(times: Floats, values: Floats) -> list[_Step]:
    gaps = np.diff(times)
    backs = np.flatnonzero((gaps < 0) & (gaps >= -_LONGEST))
    steps: list[_Step] = []
    for at in backs.tolist() if len(backs) <= _MOST else ():
        around = np.r_[gaps[max(at - _AROUND, 0) : at], gaps[at + 1 : at + 1 + _AROUND]]
        interval = float(np.median(around)) if len(around) == 2 * _AROUND and around.min() >= 0 else np.inf
        length = interval - gaps[at]
        if 0 < interval <= _REGULAR and length >= _SHORTEST and _goes_on(times, values, at):
            whole = round(length / _QUARTER) * _QUARTER
            length = whole if abs(whole - length) < interval / 2 else length
            steps.append(_Step(times[at + 1], times[at], length, *_stay(times, at, length, interval)))
    return steps


def _goes_on(times: Floats, values: Floats, at: int) -> bool:
    """The readings after the step continue those before it. Rows pasted twice, or a second sensor's, do not."""
    before = np.flatnonzero((times[: at + 1] >= times[at + 1] - _REGULAR) & (times[: at + 1] <= times[at]))
    before = before[np.argsort(times[before])]
    again = at + 1 + np.flatnonzero((times[at + 1 :] <= times[at]) & (times[at + 1 :] >= times[at + 1]))
    first_pass = np.interp(times[again], times[before], values[before])
    apart = np.abs(values[again] - first_pass)
    if np.mean(apart <= 0.005 * np.abs(values[again])) > 0.9:
        return False
    jump, change = abs(values[at + 1] - values[at]), np.abs(np.diff(values[at - _AROUND : at + 1])).max()
    parallel = np.std(values[again] - first_pass) < np.std(first_pass) / 2
    # A straight line runs parallel to its own continuation too.
    if parallel and (jump >= apart[0] or np.ptp(first_pass) > 1.5 * abs(first_pass[-1] - first_pass[0])):
        return False
    return bool(jump <= max(0.05 * abs(values[at]), 2 * change) or jump <= min(apart[0], 0.3 * abs(values[at])))


def _stay(times: Floats, at: int, length: float, interval: float) -> tuple[float, float]:
    """The times to move: up to where the clock jumps forward as far; failing that, the shorter side of the step."""
    first, last = times[at + 1], times[at]
    jumps = np.flatnonzero(np.abs(np.diff(times) - interval - length) <= interval)
    if len(jumps := jumps[np.abs(times[jumps] - last) < _LONGEST_STAY]):
        jump = int(jumps[np.argmin(np.abs(jumps - at))])
        middle = (times[jump] + times[jump + 1]) / 2
        return (first, middle) if jump > at else (middle, last)
    if 2 * (at + 1) > len(times) and times.max() + length <= time.time():
        return first, np.inf
    return -np.inf, last


def _second_pass(times: Floats, step: _Step) -> Mask:
    """The events in the repeated hours that follow their series' own turn. With no turn, they are in the first pass."""
    twice = np.flatnonzero((times >= step.first - _REGULAR) & (times <= step.last + _REGULAR))
    second = np.zeros(len(times), bool)
    if len(turns := np.flatnonzero(np.diff(times[twice]) < 0)):
        second[twice[turns[0] + 1 :]] = True
    return second

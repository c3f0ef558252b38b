"""Raising, repeating, snoozing and clearing: the one path that every kind of alarm takes."""

import math
from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal, NamedTuple

from companion.alarms.conditions import Assessment, Condition
from companion.alarms.kinds import KINDS, URGENT_LOW
from companion.alarms.settings import AlarmSettings
from companion.alarms.watch import AHEAD, Watch
from companion.api import MINUTE
from companion.readings.sampling_interval import stale_after

_WORSE_BY = {URGENT_LOW: -10.0, "high": 50.0}
"""The change in mg/dL that ends a snooze of a kind that has no worse kind to break through it."""


class AlarmChange(NamedTuple):
    time: float
    alarm: str
    state: Literal["raised", "repeated", "cleared"]
    message: str = ""
    loudness: int = 0
    """How many times it has now sounded unacknowledged; 0 if this change makes no sound."""


class Snooze(NamedTuple):
    alarm: str
    since: float
    until: float
    glucose: float | None = None


class Raised(NamedTuple):
    """An alarm that is up, for showing."""

    alarm: str
    message: str
    snoozed_until: float | None = None


@dataclass
class _State:
    condition: Condition
    soundings: int = 0
    next_sound: float = -math.inf


class Alarms:
    """Give `watch` what happens, then call `update`. It reads no clock and calls no plugin."""

    def __init__(self, settings: AlarmSettings, zone: tzinfo) -> None:
        self.settings, self.zone = settings, zone
        self.watch = Watch()
        self.snoozes: dict[str, Snooze] = {}
        self._states: dict[str, _State] = {}
        self._causes: dict[str, set[str]] = {}
        """What each kind has been about, for as long as it has been up or snoozed."""
        self._now = -math.inf

    def raised(self) -> list[Raised]:
        """The most serious first. An urgent low stands for the low that goes with it."""
        return [
            Raised(kind, self._states[kind].condition.message, snooze.until if snooze else None)
            for kind in KINDS
            if kind in self._states and not self._covered(kind)
            for snooze in [self.snoozes.get(kind)]
        ]

    def snooze(self, kind: str, now: float, minutes: float | None = None) -> None:
        """It belongs to this kind alone, outlasts a brief recovery, and always ends."""
        minutes = min(minutes or KINDS[kind].snooze_minutes, KINDS[kind].longest_snooze)
        state = self._states.get(kind)
        self.snoozes[kind] = Snooze(kind, now, now + minutes * MINUTE, state.condition.glucose if state else None)
        if state:
            state.soundings, state.next_sound = 0, -math.inf

    def unsnooze(self, kind: str) -> None:
        self.snoozes.pop(kind, None)

    def set_clock(self, now: float) -> None:
        """Live, call this before giving `watch` anything, in case the clock has been set back."""
        if now < self._now - AHEAD:
            self.watch.clock_went_back(now)
            for state in self._states.values():
                state.next_sound = -math.inf
        self._now = now

    def update(self, now: float) -> list[AlarmChange]:
        self.set_clock(now)
        conditions = Assessment(self.watch, self.settings, self.zone, self._states, now).conditions()
        if not (conditions or self._states or self.snoozes):
            return []
        self.snoozes = {kind: its for kind, its in self.snoozes.items() if _holds(its, conditions.get(kind), now)}
        self._notice_causes(conditions)
        changes = [AlarmChange(now, kind, "cleared") for kind in self._states if kind not in conditions]
        new = conditions.keys() - self._states.keys()
        self._states = {
            kind: self._states.get(kind) or _State(conditions[kind]) for kind in KINDS if kind in conditions
        }
        for kind, state in self._states.items():
            state.condition = conditions[kind]
            sounds = self._audible(kind) and now >= state.next_sound
            if sounds:
                state.soundings += 1
                state.next_sound = now + KINDS[kind].repeat_minutes * MINUTE
            if sounds or kind in new:
                loudness = state.soundings if sounds else 0
                changes.append(
                    AlarmChange(now, kind, "raised" if kind in new else "repeated", state.condition.message, loudness)
                )
        return changes

    def next_deadline(self, now: float) -> float:
        """The next time at which something may change though nothing new is heard."""
        watch, patience = self.watch, self.settings.no_data_minutes * MINUTE
        times = [
            *watch.silence(patience)[:2],
            watch.repeat_until(),
            watch.row.read_at + stale_after(watch.row.interval) + 1 if watch.row else now,
            *(watch.expiry(evidence, patience) for evidence in watch.evidence.values()),
            *(state.next_sound for state in self._states.values()),
            *(snooze.until for snooze in self.snoozes.values()),
        ]
        return min((time for time in times if time > now), default=math.inf)

    def _notice_causes(self, conditions: dict[str, Condition]) -> None:
        self._causes = {kind: its for kind, its in self._causes.items() if kind in conditions or kind in self.snoozes}
        for kind, condition in conditions.items():
            known = self._causes.setdefault(kind, set(condition.causes))
            if not known.issuperset(condition.causes):
                known.update(condition.causes)
                self.unsnooze(kind)
                if kind in self._states:
                    self._states[kind].next_sound = -math.inf

    def _covered(self, kind: str) -> bool:
        return kind == "low" and URGENT_LOW in self._states

    def _audible(self, kind: str) -> bool:
        return kind not in self.snoozes and not self._covered(kind)


def _holds(snooze: Snooze, condition: Condition | None, now: float) -> bool:
    """A clock that is set back ends a snooze rather than stretching it."""
    if not snooze.since - AHEAD <= now < min(snooze.until, snooze.since + KINDS[snooze.alarm].longest_snooze * MINUTE):
        return False
    if condition is None or condition.glucose is None or snooze.glucose is None or snooze.alarm not in _WORSE_BY:
        return True
    return (condition.glucose - snooze.glucose) / _WORSE_BY[snooze.alarm] < 1

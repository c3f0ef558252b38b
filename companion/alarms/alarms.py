"""Raising, repeating, snoozing and clearing: the one path that every kind of alarm takes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal, NamedTuple

from companion.alarms import possible_low
from companion.alarms.conditions import Condition, conditions
from companion.alarms.current_value import CurrentValue, current_value
from companion.alarms.estimates import Estimates
from companion.alarms.excursions import Excursions
from companion.alarms.inputs import AlarmInputs, gather
from companion.alarms.kinds import KINDS, URGENT_LOW, WORSE
from companion.alarms.settings import AlarmSettings
from companion.api import DAY, MINUTE
from companion.readings.clock import AHEAD, went_back
from companion.readings.judge import Readings
from companion.readings.rows import Row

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
    flag: str = ""


class Raised(NamedTuple):
    """An alarm that is up, for showing."""

    alarm: str
    message: str
    snoozed_until: float | None = None
    sounds: bool = True
    """False while it is snoozed, silent by choice, or spoken for by a worse stage of its excursion."""


@dataclass
class _State:
    condition: Condition
    soundings: int = 0
    next_sound: float = -math.inf
    no_news: bool = False
    """It is only shown, because the user has snoozed this excursion already."""


class Alarms:
    """Set `readings`, `estimates` and `troubles`, then call `update`. It reads no clock and calls no plugin."""

    def __init__(self, settings: AlarmSettings, zone: tzinfo) -> None:
        self.settings, self.zone = settings, zone
        self.readings, self.estimates = Readings(), Estimates()
        self.troubles: Sequence[str] = ()
        """What is wrong with devices, plugins or the log."""
        self.refusing_calibration: set[str] = set()
        """The sources that allow no calibration at present."""
        self.no_data_from = -math.inf
        """A sensor is not missed before this."""
        self.snoozes: dict[str, Snooze] = {}
        self._states: dict[str, _State] = {}
        self._causes: dict[str, set[str]] = {}
        """What each kind has been about, for as long as it has been up or snoozed."""
        self._excursions = Excursions()
        self._paired = False
        self._carried: list[Row] = []
        """Calibrated values from before the clock was set back. A low among them stands until there is a new one."""
        self._inputs: AlarmInputs | None = None

    def raised(self) -> list[Raised]:
        """The most serious first. An urgent low stands for the low that goes with it."""
        return [
            Raised(kind, self._states[kind].condition.message, snooze.until if snooze else None, self._audible(kind))
            for kind in KINDS
            if kind in self._states and not (kind == "low" and URGENT_LOW in self._states)
            for snooze in [self.snoozes.get(kind)]
        ]

    def current_value(self) -> CurrentValue:
        """As of the last `update`."""
        if self._inputs is None:
            return CurrentValue()
        lows = ((kind, self._states[kind].condition.row) for kind in (URGENT_LOW, "low") if kind in self._states)
        low = next(((kind, row) for kind, row in lows if row), None)
        return current_value(self._inputs, self.readings, self.estimates.row, low)

    def expect_sensor(self, *, paired: bool, now: float) -> None:
        """A paired sensor is missed even if it has never sent anything."""
        if paired and not self._paired and self.readings.last_signal < now - DAY:
            self.no_data_from = now + self.settings.no_data_minutes * MINUTE
        self._paired = paired

    def snooze(self, kind: str, now: float, minutes: float | None = None) -> None:
        """It covers this kind and the milder stages of its excursion, outlasts a brief recovery, and always ends."""
        minutes = min(minutes or KINDS[kind].snooze_minutes, KINDS[kind].longest_snooze)
        state = self._states.get(kind)
        row = state.condition.row if state else None
        self.snoozes[kind] = Snooze(kind, now, now + minutes * MINUTE, *((row.glucose, row.flag) if row else ()))
        self._excursions.heed(kind, now)
        if state:
            state.soundings, state.next_sound = 0, -math.inf

    def unsnooze(self, kind: str) -> None:
        self.snoozes.pop(kind, None)
        self._excursions.forget(kind)
        if kind in self._states:
            self._states[kind].no_news = False

    def update(self, now: float) -> list[AlarmChange]:
        holding = conditions(self._gather(now))
        self._excursions.follow(holding, now)
        if not (holding or self._states or self.snoozes):
            return []
        self.snoozes = {kind: its for kind, its in self.snoozes.items() if _holds(its, holding.get(kind), now)}
        self._notice_causes(holding)
        changes = [AlarmChange(now, kind, "cleared") for kind in self._states if kind not in holding]
        new = holding.keys() - self._states.keys()
        self._states = {kind: self._states.get(kind) or _State(holding[kind]) for kind in KINDS if kind in holding}
        for kind, state in self._states.items():
            state.condition = holding[kind]
            state.no_news = (kind in new or state.no_news) and self._is_no_news(kind, state.condition)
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

    def next_deadline(self) -> float:
        """The next time after the last `update` at which something may change though nothing new is heard."""
        assert self._inputs
        times = [
            *self._inputs.deadlines,
            *(state.next_sound for state in self._states.values()),
            *(snooze.until for snooze in self.snoozes.values()),
        ]
        return min((time for time in times if time > self._inputs.now), default=math.inf)

    def _gather(self, now: float) -> AlarmInputs:
        if self._inputs and went_back(self._inputs.now, now):
            self._clock_went_back(self._inputs, now)
        fresh = {source for source, row in self.estimates.calibrated.items() if row.read_at > now - AHEAD}
        self._carried = [row for row in self._carried if row.source not in fresh and row.read_at > now - DAY]
        self._inputs = gather(
            self.readings,
            self.estimates,
            self.settings,
            now=now,
            night=self.settings.is_night(now, self.zone),
            raised=self._states,
            troubles=self.troubles,
            refusing_calibration=self.refusing_calibration,
            paired=self._paired,
            no_data_from=self.no_data_from,
            carried=self._carried,
        )
        return self._inputs

    def _clock_went_back(self, before: AlarmInputs, now: float) -> None:
        """Whatever sounded sounds again, and the wait for data starts anew."""
        known = (*self.estimates.calibrated.values(), *self.estimates.unreliable.values(), *self._carried)
        counted = [row for row in known if row in before.values or row in before.doubtful]
        self._carried = [row._replace(time=now, read_at=now, trend=None) for row in counted]
        self.estimates = Estimates()
        self.no_data_from = -math.inf if before.silent else now + self.settings.no_data_minutes * MINUTE
        for state in self._states.values():
            state.next_sound = -math.inf

    def _notice_causes(self, holding: dict[str, Condition]) -> None:
        self._causes = {kind: its for kind, its in self._causes.items() if kind in holding or kind in self.snoozes}
        for kind, condition in holding.items():
            known = self._causes.setdefault(kind, set(condition.causes))
            if not known.issuperset(condition.causes):
                known.update(condition.causes)
                self.unsnooze(kind)
                if kind in self._states:
                    self._states[kind].next_sound = -math.inf

    def _audible(self, kind: str) -> bool:
        worse = WORSE.get(kind, ())
        spoken_for = any(its in self.snoozes or (its in self._states and self.settings.audible(its)) for its in worse)
        return self.settings.audible(kind) and not (kind in self.snoozes or spoken_for or self._states[kind].no_news)

    def _is_no_news(self, kind: str, condition: Condition) -> bool:
        """A value that may be low already is more than a warning. A fall is left unsaid only if `low_soon` is on."""
        assert self._inputs
        backed = kind != "falling_fast" or (
            self._inputs.limits.enabled("low_soon") and self.settings.audible("low_soon")
        )
        return backed and condition.message != possible_low.MESSAGE and self._excursions.is_no_news(kind)


def _holds(snooze: Snooze, condition: Condition | None, now: float) -> bool:
    """A clock that is set back ends a snooze rather than stretching it."""
    if not snooze.since - AHEAD <= now < min(snooze.until, snooze.since + KINDS[snooze.alarm].longest_snooze * MINUTE):
        return False
    row = condition.row if condition else None
    if row is None or snooze.glucose is None or snooze.alarm not in _WORSE_BY:
        return True
    # Past the sensor's range, the true value may be any distance further.
    return (row.glucose - snooze.glucose) / _WORSE_BY[snooze.alarm] < 1 and row.flag in ("", snooze.flag)

"""A recording behind the window: computed once through the monitor, then shown at any position."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from operator import attrgetter

from companion.alarms.alarms import AlarmChange, Raised, Snooze
from companion.alarms.kinds import KINDS, URGENT_LOW
from companion.alarms.replay import replay_alarms
from companion.alarms.settings import AlarmSettings
from companion.api import DAY, MINUTE, Calibration, Event
from companion.clock import Clock, SetClock
from companion.estimation.checkpoints import Checkpoints
from companion.estimation.history import ListHistory
from companion.estimation.monitor import Monitor
from companion.estimation.outputs import Results
from companion.estimation.plugins.needs import why_idle
from companion.estimation.plugins.registry import Registry
from companion.estimation.replay import run_through
from companion.estimation.setup import Setup
from companion.live.display.feed import State
from companion.live.display.streams import Streams
from companion.live.display.timeline import Timeline
from companion.live.preferences import Preferences
from companion.live.worker import Worker

_TIME = attrgetter("time")


class _Superseded(Exception):
    pass


@dataclass
class _Run:
    setup: Setup | None = None
    monitor: Monitor | None = None
    results: Results = field(default_factory=Results)
    timeline: Timeline = field(default_factory=Timeline)
    notice: str = ""


class Playback:
    """A `Feed`. It opens at the recording's last row."""

    def __init__(self, events: Iterable[Event], preferences: Preferences, registry: Registry) -> None:
        self.preferences, self.registry, self.history = preferences, registry, ListHistory(events)
        self.first, self.last = self.history.span() or (0.0, 0.0)
        self._position = SetClock(self.last)
        self.clock: Clock = self._position
        self.listeners: list[Callable[[], None]] = []
        self.streams = Streams(self.history, self._notify)
        self.calibrations: dict[str, Calibration] = {}
        self._worker = Worker("replay", self._work, self._notify)
        self._run = _Run()
        self._alarms: dict[str, list[AlarmChange]] = {}
        self._alarm_history: list[AlarmChange] = []
        self._alarms_for: tuple[Setup, AlarmSettings] | None = None
        self._snoozes: dict[str, Snooze] = {}
        self._progress: float | None = 0.0
        self._describing = False
        self.moved = False
        """Whether the user has chosen a position."""

    @property
    def timeline(self) -> Timeline:
        return self._run.timeline

    @property
    def busy(self) -> bool:
        return not (self._worker.idle and self.streams.worker.idle)

    def start(self) -> None:
        for worker in (self._worker, self.streams.worker):
            worker.nudge()
            worker.start()

    def stop(self) -> None:
        self._worker.stop()
        self.streams.worker.stop()

    def seek(self, time: float) -> None:
        self._position.now, self.moved = min(max(time, self.first), self.last), True
        if self._describing:
            self._worker.nudge()
        self._notify()

    def state(self) -> State:
        now, run = self.clock(), self._run
        reached = bisect_right(run.results.rows, now, key=_TIME)
        snoozes = {kind: snooze for kind, snooze in self._snoozes.items() if snooze.since <= now < snooze.until}
        raised = {}
        for kind, changes in self._alarms.items():
            index = bisect_right(changes, now, key=_TIME)
            if index and changes[index - 1].state != "cleared" and not (kind == "low" and URGENT_LOW in raised):
                until = snoozes[kind].until if kind in snoozes else None
                raised[kind] = Raised(kind, changes[index - 1].message, until)
        notices = [run.notice, self._worker.problem, *map(str, [*self.registry.problems, *run.results.faults])]
        return State(
            now,
            run.results.rows[reached - 1] if reached else None,
            alarms=list(raised.values()),
            snoozes=list(snoozes.values()),
            notices=list(filter(None, notices)),
            faults=run.results.faults,
            progress=None if self._worker.problem else self._progress,
        )

    def alarm_history(self) -> Sequence[AlarmChange]:
        return self._alarm_history

    def describe(self, wanted: bool) -> None:
        self._describing = wanted
        self._worker.nudge()

    def prefer(self, preferences: Preferences) -> None:
        self.preferences = preferences
        self._worker.nudge()
        self._notify()

    def snooze(self, kind: str, minutes: float | None = None) -> None:
        now = self.clock()
        self._snoozes = self._snoozes | {
            kind: Snooze(kind, now, now + (minutes or KINDS[kind].snooze_minutes) * MINUTE)
        }
        self._notify()

    def unsnooze(self, kind: str) -> None:
        self._snoozes = {other: snooze for other, snooze in self._snoozes.items() if other != kind}
        self._notify()

    def _work(self) -> None:
        setup, settings = self.preferences.setup(), self.preferences.alarms
        try:
            if setup != self._run.setup:
                self._compute(setup)
        except _Superseded:
            return
        if self._alarms_for != (setup, settings):
            changes = list(replay_alarms(self.history.events, self._run.results, settings, setup.zone))
            self._alarms = {kind: [change for change in changes if change.alarm == kind] for kind in KINDS}
            self._alarm_history, self._alarms_for = changes, (setup, settings)
        self._progress = None
        if self._describing and (monitor := self._run.monitor):
            now = self.clock()
            if now != monitor.time:
                monitor.seek(now)
                for _ in monitor.advance(now):
                    pass
            self.calibrations = monitor.describe()

    def _compute(self, setup: Setup) -> None:
        def progress(share: float) -> None:
            if self._worker.stopping or self.preferences.setup() != setup:
                raise _Superseded
            self._progress = share
            self._notify()

        self._run, self._alarms, self._alarms_for, self.calibrations, self._progress = _Run(), {}, None, {}, 0.0
        notice = why_idle(setup.estimator, self.registry, self.history.events)
        checkpoints = Checkpoints(widest=max(DAY, (self.last - self.first) / 100))
        monitor, timeline = Monitor(setup, self.registry, self.history, checkpoints), Timeline()
        results = run_through(monitor, self.history, progress)
        timeline.replace_after(-math.inf, results)
        self._run = _Run(setup, monitor, results, timeline, notice)
        if results.rows and not self.moved:
            read = (row for row in reversed(results.rows) if row.status == "ok")
            self._position.now = next(read, results.rows[-1]).time

    def _notify(self) -> None:
        for listener in self.listeners:
            listener()
